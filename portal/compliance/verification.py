"""Verifies the journal as a job, since millions of entries take longer than a page may."""

from django.db import transaction
from django.urls import reverse

from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import chain, journal
from portal.audit.models import Evenement
from portal.errors import PortalError
from portal.jobs.handlers import Run
from portal.jobs.models import Job, Queue
from portal.jobs.services import enqueue
from portal.ui import french

KIND = "journal.verification"
_STARTED = "journal.verification_lancee"


@transaction.atomic
def start(*, user: User, exported: chain.Head | None) -> Job:
    user.require(Droit.LIRE_JOURNAL)
    job = enqueue(
        KIND,
        user=user,
        libelle="Vérification du journal",
        queue=Queue.BULK,
        arguments={"exported": str(exported or ""), "reached": str(chain.Head())},
        url=reverse("compliance:integrite"),
    )
    journal.record(_STARTED, user=user, objet=job, details={"tache": job.pk})
    return job


def latest() -> Job | None:
    """The latest verification's job, found through the journal's index."""
    entry = Evenement.objects.filter(action=_STARTED).order_by("horodatage").last()
    return Job.objects.filter(pk=entry.details["tache"]).first() if entry else None


def work(run: Run) -> None:
    job = run.job
    exported = chain.Head.parse(job.arguments["exported"]) if job.arguments["exported"] else None
    reached = chain.Head.parse(job.arguments["reached"])
    chain.seal()
    total = chain.head().rang
    try:
        while (further := chain.verify_batch(reached, exported)) != reached:
            reached = further
            job.arguments["reached"] = str(reached)
            job.save(update_fields=["arguments"])
            run.progress(min(reached.rang, total), total)
            run.checkpoint()
        chain.verify_ends(reached, exported)
    except chain.Broken as fault:
        journal.record("journal.verifie", user=job.user, details={"intact": False})
        raise PortalError(f"Journal altéré. {fault}", code="journal_altere") from None
    journal.record("journal.verifie", user=job.user, details={"intact": True, "rang": reached.rang})
    against = ", et conforme à la tête exportée" if exported else ""
    job.message = f"Journal intact sur {french.counted(reached.rang, 'entrée')}{against}."
