"""What partners' declarations leave for the supplier's staff to know or to decide."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.db.models import Exists, OuterRef, QuerySet

from points.models import (
    PORTEES_ELECTRICITE,
    Acces,
    Autorisation,
    Conflit,
    EtatConflit,
    Portee,
    Preuve,
)
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Droit

POINTS_COMPARED = 1_000


@dataclass(frozen=True)
class Repli:
    """A partner's authorisation that staff act under, for scopes where the supplier has none."""

    autorisation: Autorisation
    portees: list[str]


def declarations_a_valider(user: User) -> QuerySet[Autorisation]:
    """Oldest first, each with `a_sa_preuve`. Empty for a user who cannot decide."""
    pending = Autorisation.objects.pending().select_related("organisation").order_by("pk")
    proved = pending.annotate(a_sa_preuve=Exists(Preuve.objects.filter(pk=OuterRef("pk"))))
    return proved if user.can(Droit.VALIDER_AUTORISATION) else proved.none()


def conflits(user: User) -> QuerySet[Conflit]:
    """Oldest first, settled ones included. Empty for a user who cannot decide."""
    found = Conflit.objects.select_related("couvert__autorisation__organisation", "contredite")
    return found.order_by("pk") if user.can(Droit.VALIDER_AUTORISATION) else found.none()


def conflits_ouverts(user: User) -> QuerySet[Conflit]:
    return conflits(user).filter(etat=EtatConflit.OUVERT)


def conflit_du_point(user: User, prm: str) -> int | None:
    """The id of a conflict that this user could settle on the point."""
    if not user.can(Droit.VALIDER_AUTORISATION):
        return None
    found = Conflit.objects.filter(couvert__identifiant=prm, etat=EtatConflit.OUVERT)
    return found.values_list("pk", flat=True).first()


def replis(opened: Sequence[Acces]) -> list[Repli]:
    """The partners' authorisations that staff act under, among one point's `access.rows`."""
    used = {row.portee: row for row in reversed(opened)}
    found: dict[int, Repli] = {}
    for portee in PORTEES_ELECTRICITE:
        if (row := used.get(portee)) and row.repli:
            repli = found.setdefault(row.autorisation_id, Repli(row.autorisation, []))
            repli.portees.append(Portee(portee).label)
    return list(found.values())


def deja_autorises(user: User, autorisation: Autorisation, limit: int) -> list[Acces]:
    """Other authorisations in use on a declaration's points: a sign of a mistyped PRM."""
    user.require(Droit.VALIDER_AUTORISATION)
    named = autorisation.points.values_list("identifiant", flat=True)[:POINTS_COMPARED]
    others = Acces.objects.open_on(paris.today()).naming(named)
    others = others.exclude(autorisation=autorisation).stays()
    return list(others.select_related("autorisation__organisation")[:limit])
