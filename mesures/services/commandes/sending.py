"""Sends an order's affaires, each at most once: Enedis opens another case for every copy.

An affaire is marked as unanswered, and that is committed, before it leaves. So a worker that
dies, or a reply that is lost, leaves it for a person to decide.
"""

import datetime as dt

from django.conf import settings
from django.db import IntegrityError, transaction
from django.utils import timezone

from mesures.models import Affaire, Commande, EtatAffaire
from mesures.services.commandes import ordering
from mesures.sge import commandes as enedis
from points import access
from portal.accounts.models import User
from portal.audit import journal
from portal.errors import AutorisationRequired
from portal.jobs.handlers import Cancelled, Postpone, Run
from portal.jobs.models import Etat, Job
from portal.soap import sge, transport
from portal.soap.errors import OperatorError, SetupError, TryLater
from portal.ui.french import counted

DAY = dt.timedelta(hours=24)
UNANSWERED = (
    "Enedis a pu l’enregistrer sans répondre. Elle ne sera pas renvoyée d’elle-même : si son "
    "fichier arrive, il lui sera rattaché."
)


def send(run: Run) -> Etat:
    commande = Commande.objects.filter(job=run.job).first()
    if commande is None:
        raise Cancelled
    affaires = commande.affaires.all()
    while affaire := affaires.filter(etat=EtatAffaire.A_ENVOYER).first():
        user = run.checkpoint(sge.OPERATOR)
        ordering.require_orderer(user)
        _respect_daily_share()
        _send_one(user, affaire)
        run.progress(affaires.exclude(etat=EtatAffaire.A_ENVOYER).count(), affaires.count())
    return _outcome(run.job, list(affaires))


def close(job: Job) -> None:
    waiting = Affaire.objects.filter(commande__job=job, etat=EtatAffaire.A_ENVOYER)
    waiting.update(etat=EtatAffaire.ABANDONNEE, message=job.message)


def doubt_pending(cause: str = "La base a été restaurée") -> int:
    """Marks unsent affaires as uncertain after a restore or a failover, and counts them."""
    waiting = Affaire.objects.filter(etat=EtatAffaire.A_ENVOYER)
    message = f"{cause} : cette affaire a pu partir entre-temps. Vérifiez-le chez Enedis."
    return waiting.update(etat=EtatAffaire.INCERTAINE, envoyee_le=timezone.now(), message=message)


def _respect_daily_share() -> None:
    sent = Affaire.objects.filter(envoyee_le__gt=timezone.now() - DAY).order_by("-envoyee_le")
    limit = settings.SGE_ORDERS_PER_DAY
    for oldest in sent.values_list("envoyee_le", flat=True)[limit - 1 : limit]:
        message = (
            f"{counted(limit, 'affaire')} en 24 heures (SGE_ORDERS_PER_DAY) : la suite attend."
        )
        raise Postpone((oldest or timezone.now()) + DAY, message)


def _send_one(user: User, affaire: Affaire) -> None:
    affaire.debut = max(affaire.debut, ordering.oldest_day(affaire.type))
    autorisations = _still_covered(user, affaire)
    if not (autorisations and affaire.periode):
        _settle(affaire, EtatAffaire.ABANDONNEE, "Plus aucun de ses points ne peut être commandé.")
        return
    order = enedis.BulkOrder(
        affaire.type,
        list(autorisations),
        affaire.periode,
        affaire.sens,
        affaire.corrigees,
        reference=f"PORTAIL-{affaire.commande_id}-{affaire.pk}",
    )
    request = enedis.build(order)
    try:
        trace = _commit_to_sending(user, affaire, order, autorisations)
        affaire.id_enedis = enedis.send(order, request, trace)
    except AutorisationRequired:
        # One was revoked this very moment. Nothing has left, and the next turn leaves it out.
        _put_back(affaire)
        raise Postpone(timezone.now() + dt.timedelta(seconds=1)) from None
    except OperatorError as error:
        if not error.sent:
            _put_back(affaire)
            raise
        affaire.code_operateur = error.operator_code[:40]
        if isinstance(error, TryLater):
            _settle(affaire, EtatAffaire.INCERTAINE, f"{error.message} {UNANSWERED}")
            return
        _settle(affaire, EtatAffaire.REFUSEE, error.message)
        if isinstance(error, SetupError):
            raise
    else:
        _settle(affaire, EtatAffaire.ACCEPTEE, "")


def _still_covered(user: User, affaire: Affaire) -> dict[str, int]:
    """Each point's authorisation as of now. The others leave the affaire."""
    prms = list(affaire.lignes.order_by("pk").values_list("prm", flat=True))
    covering = access.covering(user, prms, ordering.portee(affaire.type))
    kept = {
        prm: covering[prm][0]
        for prm in prms
        if prm in covering and covering[prm][1] <= affaire.debut
    }
    if lost := set(prms) - kept.keys():
        motif = "Son autorisation a changé ou pris fin avant l’envoi."
        affaire.lignes.filter(prm__in=lost).update(affaire=None, motif=motif)
    return kept


def _commit_to_sending(
    user: User, affaire: Affaire, order: enedis.BulkOrder, autorisations: dict[str, int]
) -> transport.Trace:
    """Journals the call for every point, which makes the database check each one's consent.

    The first point's entry is the transport's own, and carries the request and the reply.
    """
    portee, others = ordering.portee(affaire.type), dict(autorisations)
    first = order.prms[0]
    details = {
        "type": affaire.type,
        "debut": affaire.debut.isoformat(),
        "fin": affaire.fin.isoformat(),
        "cadre_acces": "ACCORD_CLIENT",
        "points": len(others),
    }
    trace = transport.Trace(user, first, others.pop(first), portee, affaire, details)
    try:
        with transaction.atomic(durable=True):
            journal.record_each(
                journal.SOAP_CALL,
                user=user,
                autorisations=others,
                portee=portee,
                objet=affaire,
                details={"operateur": sge.OPERATOR, "operation": order.operation} | details,
            )
            affaire.etat, affaire.envoyee_le = EtatAffaire.INCERTAINE, timezone.now()
            affaire.message = UNANSWERED
            affaire.save()
    except IntegrityError as error:
        if transport.CONSENT_CONSTRAINT not in str(error):
            raise
        raise AutorisationRequired("Une autorisation vient de prendre fin.") from error
    return trace


def _put_back(affaire: Affaire) -> None:
    affaire.etat, affaire.envoyee_le, affaire.message = EtatAffaire.A_ENVOYER, None, ""
    affaire.save()


def _settle(affaire: Affaire, etat: EtatAffaire, message: str) -> None:
    """Its file may have come first, and have settled it already."""
    Affaire.objects.filter(pk=affaire.pk).exclude(etat=EtatAffaire.ACCEPTEE).update(
        etat=etat,
        message=message,
        id_enedis=affaire.id_enedis,
        code_operateur=affaire.code_operateur,
    )


def _outcome(job: Job, affaires: list[Affaire]) -> Etat:
    others = [affaire for affaire in affaires if affaire.etat != EtatAffaire.ACCEPTEE]
    accepted = len(affaires) - len(others)
    if accepted:
        job.message = (
            f"{counted(accepted, 'affaire acceptée', 'affaires acceptées')} par Enedis, qui "
            "publie ses fichiers sous 72 heures."
        )
    if not others:
        return Etat.TERMINEE
    job.message = f"{job.message} {others[0].message}".strip()
    job.erreur_code, job.code_operateur = f"affaire_{others[0].etat}", others[0].code_operateur
    return Etat.PARTIELLE if accepted else Etat.ECHOUEE
