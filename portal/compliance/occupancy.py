"""Whose data a day on a point is. Pure functions of the authorisations that name the point."""

from collections.abc import Iterable, Sequence

from mesures.access import ALWAYS
from mesures.periode import Periode
from points.models import Autorisation


def stay(autorisation: Autorisation, others: Iterable[Autorisation]) -> Periode:
    """From the day its customer moved in to the day that someone else did, after it was signed."""
    still_there = max(autorisation.signee_le, autorisation.titulaire_depuis)
    arrivals = [
        other.titulaire_depuis
        for other in others
        if other.titulaire_depuis > still_there and not other.saisie_erronee
    ]
    return Periode(autorisation.titulaire_depuis, min(arrivals, default=ALWAYS.fin))


def kept_by(keeper: Autorisation, everyone: Sequence[Autorisation]) -> Periode:
    """As in the access rule, one partner's word does not end another's rights."""
    if not keeper.organisation.est_fournisseur:
        everyone = [
            each
            for each in everyone
            if each.organisation.est_fournisseur or each.organisation == keeper.organisation
        ]
    return stay(keeper, everyone)


def subtract(whole: Periode, holes: Iterable[Periode]) -> list[Periode]:
    """What is left, oldest first."""
    left = [whole]
    for hole in filter(None, holes):
        sides = (Periode(ALWAYS.debut, hole.debut), Periode(hole.fin, ALWAYS.fin))
        left = [piece & side for piece in left for side in sides if piece & side]
    return list(filter(None, left))


def union(periodes: Iterable[Periode]) -> list[Periode]:
    return subtract(ALWAYS, subtract(ALWAYS, periodes))
