import os
from typing import Any

from celery import Celery, signals
from django.conf import settings
from kombu import Exchange, Queue
from kombu.transport import TRANSPORT_ALIASES

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
# Each worker would import every view only to repeat the checks of `portal doctor`.
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")
TRANSPORT_ALIASES["folder"] = "portal.stack.broker:Transport"
TRANSPORT_ALIASES["amqps"] = "portal.stack.amqps:Transport"

app = Celery("portal")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()


@app.on_after_configure.connect
def _name_queues(**_: Any) -> None:
    """Code says `bulk`; the broker sees a prefix, so that installations can share one."""
    names = {alias: f"{settings.QUEUE_PREFIX}.{alias}" for alias in settings.WORKER_THREADS}
    app.conf.task_default_queue = names["interactive"]
    app.conf.task_queues = [
        Queue(name, Exchange(name), routing_key=name, alias=alias) for alias, name in names.items()
    ]


@signals.setup_logging.connect
def _leave_logging_to_django(**_: Any) -> None:
    """Celery sets up no logging of its own once this signal has a receiver."""
