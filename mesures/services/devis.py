"""What a quote needs, the cheapest calls first: contract, billing history, then the measures."""

from typing import Any

from django.db import transaction
from django.urls import reverse

from mesures.services import collectes, facturation
from points import access
from points.models import Autorisation, Point, Portee
from points.services import consultation
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.errors import AutorisationRequired, PortalError
from portal.jobs import services as jobs
from portal.jobs.handlers import Run
from portal.jobs.models import Etat, Queue
from portal.soap import sge
from portal.soap.errors import OperatorError, Refusal, TryLater

JOB_KIND = "mesures.devis"
# More sites than this are not read out during one call.
MOST_WAITED_FOR = 3
CONTRACT, BILLING, DONE = range(3)


@transaction.atomic
def start(
    *, autorisation: Autorisation, user: User, prms: list[str], consulte: bool = False, **_: Any
) -> None:
    for prm in prms:
        jobs.enqueue(
            JOB_KIND,
            user=user,
            libelle="Contrat et consommations facturées",
            queue=Queue.INTERACTIVE if len(prms) <= MOST_WAITED_FOR else Queue.BULK,
            point=prm,
            arguments={"autorisation": autorisation.pk, "consulte": consulte},
            url=reverse("mesures:point", args=[prm]),
            total=DONE,
        )


def work(run: Run) -> Etat:
    job = run.job
    # A page is asking for the contract at this moment: only the measures have to wait for it.
    under_way = job.arguments.get("consulte")
    if job.fait == CONTRACT:
        if not under_way:
            _contract(run)
        run.progress(BILLING, DONE)
    user = run.checkpoint(sge.OPERATOR)
    notes, failure = [], None
    try:
        notes.append(_billing(user, _point(user, job.point)))
    except OperatorError as error:
        # The measures do not wait for it.
        failure = error
    if under_way:
        _contract(run)
    notes.append(_measures(run, user, _point(user, job.point)))
    if isinstance(failure, TryLater):
        raise failure
    run.progress(DONE, DONE)
    if failure:
        job.erreur_code, job.code_operateur = failure.code, failure.operator_code[:40]
        notes[:0] = [failure.message, failure.advice]
    job.message = " ".join(filter(None, notes))
    return Etat.PARTIELLE if failure else Etat.TERMINEE


def _point(user: User, prm: str) -> Point:
    if not (point := Point.objects.visible_to(user).filter(prm=prm).first()):
        raise PortalError("Ce point n’est pas dans le portefeuille.")
    return point


def _contract(run: Run) -> None:
    """A page has usually just asked for it, while its user waited."""
    user, prm = run.checkpoint(sge.OPERATOR), run.job.point
    recorded = Autorisation.objects.filter(pk=run.job.arguments["autorisation"]).first()
    if not (recorded and access.rows(user).filter(identifiant=prm).exists()):
        raise AutorisationRequired("L’autorisation du client n’est plus valide.")
    fresh = Point.objects.visible_to(user).filter(prm=prm, consulte_le__gte=recorded.creee_le)
    if user.can(Droit.CONSULTER_ENEDIS) and not fresh.exists():
        consultation.consulter(prm=prm, user=user)


def _billing(user: User, point: Point) -> str:
    if not access.find(user, point.prm, Portee.MESURES):
        return ""
    if problem := sge.contract_problem():
        return problem
    stored = facturation.actualiser(user=user, point=point)
    return "" if stored else "Enedis n’a aucune période facturée pour ce client."


def _measures(run: Run, user: User, point: Point) -> str:
    job = run.job
    if job.arguments.get("collecte"):
        return ""
    try:
        with transaction.atomic():
            hurried = job.queue == Queue.INTERACTIVE
            collecte = collectes.collecter_historique(user=user, point=point, presse=hurried)
            job.arguments["collecte"] = collecte.pk
            job.save(update_fields=["arguments"])
    except Refusal as refusal:
        # A meter that does not communicate has its billing history and nothing else.
        return refusal.message
    return ""
