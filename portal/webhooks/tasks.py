import datetime as dt

from celery.schedules import crontab
from django.utils import timezone

from portal.jobs.handlers import shutting_down
from portal.jobs.tasks import TICK_SECONDS, periodic
from portal.locks import try_lock
from portal.webhooks import services
from portal.webhooks.models import Abonnement, Livraison

# Slow receivers can hold this many worker threads, and no more.
SENDERS = 2
LOG_LIFETIME = dt.timedelta(days=30)


@periodic(TICK_SECONDS)
def deliver() -> None:
    for seat in range(SENDERS):
        with try_lock(f"webhooks:{seat}") as ours:
            if ours:
                while not shutting_down.is_set() and services.deliver_next():
                    pass
                return


@periodic(crontab(hour=4, minute=20))
def trim_log() -> None:
    Livraison.objects.filter(modifie_le__lt=timezone.now() - LOG_LIFETIME).delete()
    Abonnement.objects.filter(ancien_secret_expire_le__lt=timezone.now()).update(
        ancien_secret=None, ancien_secret_expire_le=None
    )
