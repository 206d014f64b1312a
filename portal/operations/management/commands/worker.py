import gc
import os
import warnings
from typing import Any

from celery import signals
from celery.exceptions import SecurityWarning
from django.core.management import CommandParser

from portal.celery import app
from portal.jobs import tasks
from portal.jobs.models import Queue
from portal.operations.base import ServiceCommand
from portal.operations.heartbeat import Heartbeat


class Command(ServiceCommand):
    help = "Lance un worker Celery seul."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--queue",
            choices=Queue.values,
            help="Les deux par défaut. En production, chaque file a ses propres workers.",
        )

    def handle(self, *, queue: str | None, **_: Any) -> None:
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
            # A full collection would otherwise stop every thread to walk all that was imported.
            gc.freeze()
            worker.start()
        raise SystemExit(worker.exitcode)
