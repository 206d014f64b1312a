from celery.schedules import crontab
from django.utils import timezone

from portal.imports import services
from portal.jobs.tasks import periodic


@periodic(crontab(minute=40))
def purger() -> None:
    services.purger(timezone.now())
