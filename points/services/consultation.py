"""What a user can do to a point."""

import datetime as dt

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from points import access
from points.fiche import changes, protection, storage
from points.fiche.layout import Fiche
from points.models import Autorisation, Changement, Point, Portee, Portefeuille
from points.services import notifications, rejets
from points.sge import calls
from portal import identifiers
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.soap.errors import NotConfigured, OperatorError


def consulter(*, prm: str, user: User) -> Point:
    """Asks Enedis, under the user's authorisation if there is one, and keeps the point.

    Never call it inside a transaction. On an `OperatorError`, what was stored stays.
    """
    user.require(Droit.CONSULTER_ENEDIS)
    prm = identifiers.clean_prm(prm)
    autorisation = access.find(user, prm, Portee.DONNEES_CONTRACTUELLES)
    asked_at = timezone.now()
    try:
        fiche = calls.consulter(prm=prm, user=user, autorisation=autorisation)
    except OperatorError as error:
        _note_failure(prm, error, asked_at)
        raise
    with transaction.atomic():
        point, _ = Point.objects.select_for_update(no_key=True).get_or_create(prm=prm)
        _store(point, fiche, autorisation, asked_at, user)
        rejets.lever(prm)
        _, added = Portefeuille.objects.get_or_create(
            point=point, organisation_id=user.organisation_id, defaults={"ajoute_par": user}
        )
        if added:
            journal.record("point.ajoute", user=user, point=prm)
    return point


def actualiser(*, point: Point, user: User) -> Point:
    return consulter(prm=point.prm, user=user)


@transaction.atomic
def marquer_fourni(*, point: Point, user: User, fourni: bool) -> Point:
    """Says whether we supply this point, which opens its monthly PMAX without authorisation."""
    user.require(Droit.MARQUER_TITULAIRE)
    point = Point.objects.select_for_update(no_key=True).get(pk=point.pk)
    if point.fourni_par_nous != fourni:
        point.fourni_par_nous = fourni
        point.save(update_fields=["fourni_par_nous", "modifie_le"])
        journal.record("point.marque", user=user, point=point.prm, details={"fourni": fourni})
    return point


@transaction.atomic
def nommer(*, point: Point, user: User, libelle: str) -> None:
    """Keeps the name that the user's organisation gives to this site."""
    user.require(Droit.CONSULTER_ENEDIS)
    ours, _ = Portefeuille.objects.get_or_create(
        point=point, organisation_id=user.organisation_id, defaults={"ajoute_par": user}
    )
    if ours.libelle != libelle:
        ours.libelle = libelle
        ours.save(update_fields=["libelle"])
        Point.objects.filter(pk=point.pk).touch()
        journal.record("point.nomme", user=user, point=point.prm)


def _store(
    point: Point, reply: Fiche, autorisation: Autorisation | None, asked_at: dt.datetime, user: User
) -> None:
    """Each part keeps its most recent version, in whatever order concurrent replies arrive."""
    public = protected = stored = storage.fetch(point)
    last_seen = {False: point.consulte_le, True: point.protege_consulte_le}
    if _is_newer(asked_at, point.consulte_le):
        public, point.consulte_le = reply, asked_at
    # A reply that has lost the contract does not replace the one we hold for this occupant.
    contract_withheld = (
        stored["structure_tarifaire"]
        and not reply["structure_tarifaire"]
        and access.opens_contract(autorisation, point)
    )
    tells_protected = (
        autorisation and protection.has_protected_part(reply) and not contract_withheld
    )
    if tells_protected and _is_newer(asked_at, point.protege_consulte_le):
        protected, point.protege_consulte_le = reply, asked_at
    if _is_newer(asked_at, point.echec_le):
        point.echec_le, point.echec_code, point.echec_message = None, "", ""
    fiche = protection.combine(public, protected)
    storage.save(point, stored, fiche)
    changements = Changement.objects.bulk_create(
        Changement(point=point, avant_le=seen, constate_le=asked_at, **difference._asdict())
        for difference in changes.differences(stored, fiche)
        if (seen := last_seen[difference.protege])
    )
    if changements:
        journal.record("point.modifie", user=user, point=point.prm)
        notifications.point_modifie(point, changements)


def _is_newer(instant: dt.datetime, known: dt.datetime | None) -> bool:
    return known is None or instant >= known


def _note_failure(prm: str, error: OperatorError, asked_at: dt.datetime) -> None:
    if isinstance(error, NotConfigured):
        return
    rejets.noter(prm, error.operator_code)
    Point.objects.filter(Q(consulte_le=None) | Q(consulte_le__lte=asked_at), prm=prm).update(
        echec_le=asked_at,
        echec_code=error.operator_code,
        echec_message=error.message,
        modifie_le=timezone.now(),
    )
