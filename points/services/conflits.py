"""Conflicts: a partner's move-in against the supplier's authorisation, until someone decides."""

import datetime as dt
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from points.models import (
    Acces,
    Autorisation,
    AutorisationPoint,
    Conflit,
    EtatConflit,
    Point,
    Succession,
)
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.errors import Conflict

BATCH = 5_000
DECIDED = (EtatConflit.CONFIRME, EtatConflit.ECARTE)
# The nightly look goes back this far, for declarations that crossed without seeing each other.
RECENT = dt.timedelta(days=3)


@transaction.atomic
def confirmer(*, conflit: Conflit, user: User) -> Conflit:
    """The move-in becomes the supplier's word, and ends every earlier authorisation there."""
    return _trancher(conflit, user, EtatConflit.CONFIRME, "conflit.confirme")


@transaction.atomic
def ecarter(*, conflit: Conflit, user: User) -> Conflit:
    """The move-in goes on binding its partner alone. This also undoes a confirmation."""
    return _trancher(conflit, user, EtatConflit.ECARTE, "conflit.ecarte")


def _trancher(conflit: Conflit, user: User, etat: EtatConflit, action: str) -> Conflit:
    user.require(Droit.VALIDER_AUTORISATION)
    # First, as for a declaration: a purge of the point holds this lock while it decides.
    Point.objects.filter(prm=conflit.identifiant).touch()
    conflit = Conflit.objects.select_for_update().get(pk=conflit.pk)
    if conflit.etat == etat:
        return conflit
    named = AutorisationPoint.objects.filter(pk=conflit.couvert_id)
    withdrawn = not Succession.objects.filter(suivant=conflit.couvert_id).exists()
    if conflit.etat == EtatConflit.CADUC or (withdrawn and etat == EtatConflit.CONFIRME):
        message = "Ce conflit est sans objet : l’une des deux autorisations a changé depuis."
        raise Conflict(message, code="conflit_caduc")
    conflit.etat, conflit.tranche_le, conflit.tranche_par = etat, timezone.now(), user
    conflit.save()
    journal.record(
        action,
        user=user,
        point=conflit.identifiant,
        autorisation_id=conflit.couvert.autorisation_id,
        objet=conflit,
        details={"contredite": conflit.contredite_id},
    )
    _reexaminer(named.values("identifiant"))
    return conflit


def reexaminer(autorisation: Autorisation) -> None:
    """Opens and closes conflicts on its points. Call it in the transaction that changed it."""
    others = AutorisationPoint.objects.filter(
        identifiant__in=autorisation.points.values("identifiant")
    ).exclude(autorisation__organisation=autorisation.organisation_id)
    if others.exists():
        _reexaminer(others.values("identifiant"))


@transaction.atomic
def reexaminer_la_nuit() -> None:
    """Closes the conflicts of authorisations that have expired, and opens any that was missed."""
    recent = AutorisationPoint.objects.filter(autorisation__modifie_le__gt=timezone.now() - RECENT)
    pending = AutorisationPoint.objects.filter(conflit__etat=EtatConflit.OUVERT)
    for named in (recent, pending):
        _reexaminer(named.values("identifiant"))


def _reexaminer(identifiants: QuerySet[AutorisationPoint, Any]) -> None:
    contradicted = _contradictions(identifiants)
    undecided = Conflit.objects.filter(couvert__identifiant__in=identifiants).exclude(
        etat__in=DECIDED
    )
    for conflit in undecided.select_for_update(of=["self"]).order_by("pk"):
        contredite = contradicted.pop(conflit.couvert_id, None)
        etat = EtatConflit.OUVERT if contredite else EtatConflit.CADUC
        if etat != conflit.etat or contredite not in (None, conflit.contredite_id):
            conflit.etat, conflit.contredite_id = etat, contredite or conflit.contredite_id
            conflit.save()
    Conflit.objects.bulk_create(
        (Conflit(couvert_id=word, contredite_id=ours) for word, ours in contradicted.items()),
        batch_size=BATCH,
        ignore_conflicts=True,
    )
    _journal_opened(list(contradicted))


def _contradictions(identifiants: QuerySet[AutorisationPoint, Any]) -> dict[int, int]:
    """Each partner's word that nobody has ruled on, with the supplier's latest one against it."""
    in_use = Acces.objects.open_on(paris.today()).filter(couvert=OuterRef("couvert"))
    # A renewal that repeats a dismissed move-in does not ask the question again.
    ruled_on = Conflit.objects.filter(
        etat__in=DECIDED,
        couvert__identifiant=OuterRef("identifiant"),
        couvert__autorisation__organisation=OuterRef("successeur__organisation"),
        couvert__autorisation__titulaire_depuis=OuterRef("depart"),
    )
    found = Succession.objects.filter(
        Exists(in_use),
        ~Exists(ruled_on),
        identifiant__in=identifiants,
        opposable=False,
        autorisation__organisation__est_fournisseur=True,
    )
    return dict(found.order_by("autorisation_id").values_list("suivant_id", "autorisation_id"))


def _journal_opened(words: list[int]) -> None:
    """One entry a declaration, with no actor: its partner must not learn of the conflict."""
    opened: dict[int, list[str]] = {}
    named = AutorisationPoint.objects.filter(pk__in=words)
    for autorisation_id, identifiant in named.values_list("autorisation", "identifiant"):
        opened.setdefault(autorisation_id, []).append(identifiant)
    for autorisation_id, points in opened.items():
        journal.record(
            "conflit.ouvert",
            user=None,
            point=points[0] if len(points) == 1 else "",
            autorisation_id=autorisation_id,
            details={"points": len(points)},
        )
