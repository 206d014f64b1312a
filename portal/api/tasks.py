from celery.schedules import crontab

from portal.api import idempotency
from portal.jobs.tasks import periodic


@periodic(crontab(minute=7))
def forget_idempotency_keys() -> None:
    idempotency.expired().delete()
