"""The Celery side of jobs. A message names a queue and nothing else, so losing or repeating
one is harmless: the scheduler sends another every few seconds."""

import logging
import threading
from collections.abc import Callable
from typing import Any

from celery import signals
from celery.schedules import crontab
from django.conf import settings

from portal.audit.context import Canal, origin
from portal.celery import app
from portal.jobs import runner
from portal.jobs.handlers import shutting_down
from portal.jobs.models import Queue

logger = logging.getLogger(__name__)

TICK_SECONDS = 2
NUDGE_EXPIRY_SECONDS = 30
# Long enough for a holder who has just found nothing to do to leave.
SEAT_PATIENCE_SECONDS = 0.05
# Jobs never get these, or a backlog would stop webhooks and the sealing of the journal.
PERIODIC_THREADS = 3

_seats = {queue: threading.Semaphore(count) for queue, count in settings.WORKER_THREADS.items()}


def threads_for(queue: str) -> int:
    return settings.WORKER_THREADS[queue] + (PERIODIC_THREADS if queue == Queue.INTERACTIVE else 0)


@app.task(name="jobs.work")
def work(queue: str) -> None:
    """Runs the queue's due jobs. Returns if every seat is taken: those threads will run them."""
    if not _seats[queue].acquire(timeout=SEAT_PATIENCE_SECONDS):
        return
    try:
        while not shutting_down.is_set() and runner.run_next(queue):
            pass
    finally:
        _seats[queue].release()


def wait_until_idle() -> None:
    """Takes every seat for good, so it returns once no job runs in this process."""
    for queue, seats in _seats.items():
        for _ in range(settings.WORKER_THREADS[queue]):
            seats.acquire()


def nudge(queue: str) -> None:
    try:
        work.apply_async([queue], queue=queue, expires=NUDGE_EXPIRY_SECONDS, retry=False)
    except Exception:
        logger.warning("Broker unreachable: the job waits for the scheduler", exc_info=True)


def periodic(schedule: crontab | float) -> Callable[[Callable[[], None]], Callable[[], None]]:
    """Runs a function of an app's `tasks.py` on a schedule. Keep it short: queue jobs from it."""

    def register(function: Callable[[], None]) -> Callable[[], None]:
        name = f"{function.__module__}.{function.__name__}"

        @app.task(name=name)
        def task() -> None:
            with origin(Canal.TACHE):
                function()

        expires = None if isinstance(schedule, crontab) else max(schedule, NUDGE_EXPIRY_SECONDS)
        app.add_periodic_task(
            schedule, task.s(), name=name, queue=Queue.INTERACTIVE, expires=expires
        )
        return function

    return register


for _queue in Queue.values:
    app.add_periodic_task(
        TICK_SECONDS,
        work.s(_queue),
        name=f"tick.{_queue}",
        queue=_queue,
        expires=NUDGE_EXPIRY_SECONDS,
    )


@signals.worker_shutting_down.connect
def _stop_at_next_checkpoint(**_: Any) -> None:
    shutting_down.set()
