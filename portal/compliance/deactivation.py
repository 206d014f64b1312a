"""A deactivated account's jobs end now, not when a worker next looks at them."""

from contextlib import suppress
from typing import Any

from django.dispatch import receiver

from portal.accounts.models import User
from portal.accounts.services import deactivated
from portal.errors import Conflict
from portal.jobs import services as jobs
from portal.jobs.models import OPEN, Job


@receiver(deactivated)
def cancel_jobs(user: User, by: User, **_: Any) -> None:
    unfinished = Job.objects.filter(user=user, etat__in=OPEN)
    unfinished.update(message="Le compte à l’origine de cette tâche a été désactivé.")
    for job in unfinished.iterator():
        with suppress(Conflict):
            jobs.cancel(job=job, user=by)
