import contextlib
import logging
import os
import threading
import time
import warnings
from pathlib import Path
from typing import Any

from celery import signals
from celery.exceptions import SecurityWarning
from django.core.management import CommandParser

from portal.celery import app
from portal.jobs import tasks
from portal.jobs.handlers import shutting_down
from portal.jobs.models import Queue
from portal.operations.base import ServiceCommand, check_servers
from portal.operations.heartbeat import Heartbeat
from portal.stack import garbage

logger = logging.getLogger(__name__)

# Longer than one webhook delivery.
LINGER_SECONDS = 12
BULK_NICENESS = 10


def _bound_shutdown() -> None:
    """Celery's own shutdown can hang on a broker that was disturbed. With no job running there
    is nothing to lose by leaving, since messages only wake workers."""
    shutting_down.wait()
    tasks.wait_until_idle()
    time.sleep(LINGER_SECONDS)
    logger.warning("Celery has not stopped by itself: leaving")
    os._exit(0)


def _yield_to_pages() -> None:
    """Lowers this process's priority, so that a file load does not slow down the people at work."""
    os.nice(BULK_NICENESS)
    # Linux may share the processor between sessions first, whatever each process's priority.
    if os.getsid(0) == os.getpid():
        with contextlib.suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(BULK_NICENESS))


class Command(ServiceCommand):
    help = "Lance un worker Celery seul."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--queue",
            choices=Queue.values,
            help="Les deux par défaut. En production, chaque file a ses propres workers.",
        )

    def handle(self, *, queue: str | None, **_: Any) -> None:
        if queue == Queue.BULK:
            _yield_to_pages()
        check_servers()
        queues = [queue] if queue else Queue.values
        # `portal doctor` warns of running as root; Celery would in six lines at every start.
        warnings.simplefilter("ignore", SecurityWarning)
        worker = app.Worker(
            hostname=f"{queue or 'all'}.{os.getpid()}@%h",
            queues=[app.amqp.queues[name].name for name in queues],
            pool="threads",
            concurrency=sum(map(tasks.threads_for, queues)),
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
            redirect_stdouts=False,
            quiet=True,
        )
        with Heartbeat(queues) as heartbeat:
            signals.task_received.connect(heartbeat.note_message)
            threading.Thread(target=_bound_shutdown, daemon=True).start()
            garbage.settle()
            worker.start()
        raise SystemExit(worker.exitcode)
