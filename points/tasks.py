from celery.schedules import crontab

from points.services import conflits, notifications
from portal.jobs.tasks import periodic


@periodic(crontab(hour=0, minute=1))
def suivre_les_echeances() -> None:
    notifications.marquer_expirees()
    notifications.signaler_expirations()
    conflits.reexaminer_la_nuit()
