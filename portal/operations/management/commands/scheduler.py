from typing import Any

from portal.celery import app
from portal.operations.base import ServiceCommand


class Command(ServiceCommand):
    help = "Lance le planificateur (Celery beat) seul."

    def handle(self, **_: Any) -> None:
        app.Beat(scheduler="celery.beat:Scheduler", redirect_stdouts=False, quiet=True).run()
