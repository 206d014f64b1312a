from typing import Any

from portal.celery import app
from portal.operations.base import ServiceCommand, check_servers
from portal.operations.heartbeat import Heartbeat
from portal.operations.models import SCHEDULER
from portal.operations.scheduler import Scheduler


class Command(ServiceCommand):
    help = "Lance le planificateur (Celery beat) seul."

    def handle(self, **_: Any) -> None:
        check_servers()
        with Heartbeat([SCHEDULER]):
            app.Beat(scheduler=Scheduler, redirect_stdouts=False, quiet=True).run()
