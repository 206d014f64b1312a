from celery.schedules import crontab
from django.utils import timezone

from portal.desk import digest
from portal.jobs.tasks import periodic


@periodic(crontab(hour="7-11", minute="*/30"))
def send_digests() -> None:
    digest.send_due(timezone.now())
