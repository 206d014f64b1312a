"""What partners' declarations leave for the supplier's staff to know or to decide."""

from dataclasses import dataclass

from django.db.models import Exists, OuterRef, QuerySet

from points import access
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


def replis(user: User, prm: str) -> list[Repli]:
    if user.est_partenaire:
        return []
    rows = access.rows(user).filter(identifiant=prm).reverse()
    used = {
        portee: pk if repli else None
        for portee, pk, repli in rows.values_list("portee", "autorisation", "repli")
    }
    if not (ids := {pk for portee in PORTEES_ELECTRICITE if (pk := used.get(portee))}):
        return []
    return [
        Repli(each, [Portee(p).label for p in PORTEES_ELECTRICITE if used.get(p) == each.pk])
        for each in Autorisation.objects.filter(pk__in=ids).select_related("organisation")
    ]


def deja_autorises(user: User, autorisation: Autorisation, limit: int) -> list[Acces]:
    """Other authorisations in use on a declaration's points: a sign of a mistyped PRM."""
    user.require(Droit.VALIDER_AUTORISATION)
    named = autorisation.points.values_list("identifiant", flat=True)[:POINTS_COMPARED]
    others = Acces.objects.open_on(paris.today()).naming(named)
    others = others.exclude(autorisation=autorisation).stays()
    return list(others.select_related("autorisation__organisation")[:limit])
