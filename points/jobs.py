"""Refreshing many points in the background."""

from collections.abc import Iterable

from django.core.exceptions import ValidationError
from django.db import transaction
from django.urls import reverse

from points.services import consultation
from portal import identifiers
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.jobs import services as jobs
from portal.jobs.handlers import Run, handler
from portal.jobs.models import Etat, Job, Queue
from portal.soap import sge
from portal.soap.errors import OperatorError, SetupError, TryLater, Unreachable
from portal.ui.french import counted

KIND = "points.actualiser"
MAX_POINTS = 1000
RETRIES_A_POINT = 2
FAILURES_NAMED = 10


@transaction.atomic
def actualiser_lot(*, prms: Iterable[str], user: User) -> Job:
    user.require(Droit.CONSULTER_ENEDIS)
    sge.require_configured()
    wanted = sorted({identifiers.clean_prm(prm) for prm in prms})
    if not 0 < len(wanted) <= MAX_POINTS:
        raise ValidationError(f"Choisissez de 1 à {counted(MAX_POINTS, 'point')}.")
    job = jobs.enqueue(
        KIND,
        user=user,
        libelle=f"Actualisation de {counted(len(wanted), 'point')}",
        queue=Queue.BULK,
        arguments={"prms": wanted, "echecs": {}},
        total=len(wanted),
    )
    job.url = reverse("desk:tache", args=[job.pk])
    job.save(update_fields=["url"])
    return job


@handler(KIND)
def actualiser(run: Run) -> Etat:
    job = run.job
    prms, echecs = job.arguments["prms"], job.arguments["echecs"]
    for prm in prms[job.fait :]:
        try:
            consultation.consulter(prm=prm, user=run.checkpoint(sge.OPERATOR))
        except (SetupError, Unreachable):
            raise
        except OperatorError as error:
            if isinstance(error, TryLater) and job.tentatives < RETRIES_A_POINT:
                raise
            echecs[prm] = error.operator_code or error.code
            job.save(update_fields=["arguments"])
        run.progress(job.fait + 1, job.total)
    job.message = _report(job.total, echecs)
    if not echecs:
        return Etat.TERMINEE
    return Etat.PARTIELLE if len(echecs) < job.total else Etat.ECHOUEE


def _report(total: int, echecs: dict[str, str]) -> str:
    done = counted(total - len(echecs), "point actualisé", "points actualisés")
    if not echecs:
        return f"{done}."
    named = ", ".join(f"{prm} ({code})" for prm, code in list(echecs.items())[:FAILURES_NAMED])
    more = "…" if len(echecs) > FAILURES_NAMED else "."
    return f"{done}, {counted(len(echecs), 'échec')} : {named}{more}"
