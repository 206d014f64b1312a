import datetime as dt
from typing import Any

from django.db import transaction
from django.utils import timezone

from portal.accounts.models import User
from portal.audit import context, journal
from portal.errors import Conflict
from portal.jobs import runner, tasks
from portal.jobs.models import OPEN, Etat, Job, Queue


def enqueue(
    kind: str,
    *,
    user: User,
    libelle: str,
    queue: Queue,
    point: str = "",
    arguments: dict[str, Any] | None = None,
    url: str = "",
    total: int = 0,
    not_before: dt.datetime | None = None,
) -> Job:
    """Adds a job in the caller's transaction. `libelle` and `arguments` hold no personal data."""
    job = Job.objects.create(
        kind=kind,
        libelle=libelle,
        point=point,
        arguments=arguments or {},
        url=url,
        queue=queue,
        user=user,
        organisation_id=user.organisation_id,
        droits=sorted(user.token_scopes or ()),
        request_id=context.current().request_id,
        total=total,
        executer_le=not_before or timezone.now(),
    )
    transaction.on_commit(lambda: tasks.nudge(queue))
    return job


def cancel(*, job: Job, user: User) -> Job:
    """Closes a waiting job at once; a running one stops at its next checkpoint."""
    with transaction.atomic():
        asked = Job.objects.filter(pk=job.pk, etat__in=OPEN).update(
            annulation_demandee=True, executer_le=timezone.now()
        )
        if not asked:
            raise Conflict("Cette tâche est déjà terminée.", code="tache_terminee")
        journal.record("tache.annulee", user=user, point=job.point, objet=job)
    with runner.locked(job.pk) as ours:
        job.refresh_from_db()
        if ours and job.is_open:
            runner.finish(job, Etat.ANNULEE)
    return job
