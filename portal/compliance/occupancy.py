"""Whose data a day on a point is, as the access rule has it."""

from collections.abc import Iterable

from django.db.models import Min

from mesures.access import ALWAYS
from mesures.periode import Periode
from points.models import Acces, Autorisation, Succession, Validation


def counts(autorisation: Autorisation) -> bool:
    """Whether it shows that its customer lived there: not if mistaken or awaiting validation."""
    return not (autorisation.saisie_erronee or autorisation.validation == Validation.EN_ATTENTE)


def stays(identifiant: str) -> dict[int, Periode]:
    """By id, for each authorisation that names the point: from the move-in to the departure."""
    rows = Acces.objects.filter(identifiant=identifiant).stays()
    return {
        pk: Periode(since, departure or ALWAYS.fin)
        for pk, since, departure in rows.values_list("autorisation", "titulaire_depuis", "depart")
    }


def stay(autorisation: Autorisation, others: Iterable[Autorisation]) -> Periode:
    """One of `stays`, for a caller that has the point's authorisations but not the point."""
    ends = Succession.objects.filter(
        autorisation=autorisation, successeur__in=list(others), opposable=True
    )
    departure = ends.aggregate(day=Min("depart"))["day"]
    return Periode(autorisation.titulaire_depuis, departure or ALWAYS.fin)


def kept_by(keeper: Autorisation, everyone: Iterable[Autorisation]) -> Periode:
    """An earlier name of `stay`."""
    return stay(keeper, everyone)


def subtract(whole: Periode, holes: Iterable[Periode]) -> list[Periode]:
    """The parts of `whole` that no hole covers, oldest first."""
    left = [whole]
    for hole in filter(None, holes):
        sides = (Periode(ALWAYS.debut, hole.debut), Periode(hole.fin, ALWAYS.fin))
        left = [piece & side for piece in left for side in sides if piece & side]
    return list(filter(None, left))


def union(periodes: Iterable[Periode]) -> list[Periode]:
    return subtract(ALWAYS, subtract(ALWAYS, periodes))
