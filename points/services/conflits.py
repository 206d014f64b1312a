"""Conflicts: a partner's move-in against the supplier's authorisation, until someone decides."""

from collections.abc import Collection

from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from points import access
from points.models import (
    Autorisation,
    AutorisationPoint,
    Conflit,
    EtatConflit,
    Point,
    Succession,
)
from points.models.acces import among
from portal.accounts.models import Organisation, User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.errors import Conflict

BATCH = 1_000
DECIDED = (EtatConflit.CONFIRME, EtatConflit.ECARTE)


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
    _reexaminer([conflit.identifiant])
    return conflit


def reexaminer(autorisation: Autorisation) -> None:
    """Opens and closes conflicts on its points. Call it in the transaction that changed it."""
    for batch in _batches(autorisation.points.all()):
        others = AutorisationPoint.objects.filter(among(batch)).exclude(autorisation=autorisation)
        if shared := set(others.values_list("identifiant", flat=True)):
            _reexaminer(shared)


def reexaminer_la_nuit() -> None:
    """Closes the conflicts of expired authorisations, and opens those that no event did.

    Two declarations may cross without seeing each other, or predate conflicts.
    """
    partners = AutorisationPoint.objects.filter(autorisation__organisation__est_fournisseur=False)
    for batch in _batches(partners):
        with transaction.atomic():
            _reexaminer(batch)


def _batches(named: QuerySet[AutorisationPoint]) -> list[list[str]]:
    """Listed points keep each query on its index, even when statistics lag behind an import."""
    listed = sorted(set(named.values_list("identifiant", flat=True)))
    return [listed[start : start + BATCH] for start in range(0, len(listed), BATCH)]


def _reexaminer(identifiants: Collection[str]) -> None:
    found = Conflit.objects.filter(among(identifiants, "couvert__identifiant")).order_by("pk")
    known = list(found.select_related("couvert__autorisation").select_for_update(of=["self"]))
    contradicted = _contradictions(identifiants, [each for each in known if each.etat in DECIDED])
    for conflit in known:
        contredite = contradicted.pop(conflit.couvert_id, None)
        etat = EtatConflit.OUVERT if contredite else EtatConflit.CADUC
        unchanged = etat == conflit.etat and contredite in (None, conflit.contredite_id)
        if conflit.etat not in DECIDED and not unchanged:
            conflit.etat, conflit.contredite_id = etat, contredite or conflit.contredite_id
            conflit.save()
    if contradicted:
        Conflit.objects.bulk_create(
            (Conflit(couvert_id=word, contredite_id=ours) for word, ours in contradicted.items()),
            ignore_conflicts=True,
        )
        _journal_opened(list(contradicted))


def _contradictions(identifiants: Collection[str], decided: list[Conflit]) -> dict[int, int]:
    """Each partner's word that nobody has ruled on, with the supplier's latest one against it."""
    successions = Succession.objects.filter(among(identifiants)).order_by("autorisation_id")
    claims = successions.annotate(partner=F("successeur__organisation"))
    if not (disputed := [claim for claim in claims if not claim.opposable]):
        return {}
    ours = access.rows_of(Organisation.fournisseur().pk).naming(identifiants).filter(repli=False)
    in_use = set(ours.values_list("couvert_id", flat=True))
    # A renewal that repeats a dismissed move-in does not ask the question again.
    ruled_on = {
        (each.identifiant, each.declaration.organisation_id, each.declaration.titulaire_depuis)
        for each in decided
    }
    return {
        claim.suivant_id: claim.autorisation_id
        for claim in disputed
        if claim.couvert_id in in_use
        and (claim.identifiant, claim.partner, claim.depart) not in ruled_on
    }


def _journal_opened(words: list[int]) -> None:
    """With no actor: the partner must not learn of the conflict."""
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
