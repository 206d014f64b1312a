"""Reduces billed lines to periods that can be spread over their days."""

from collections.abc import Iterable

from mesures.facturation import REGULARISATION, LigneFacturee
from mesures.ledger.classes import split_of
from mesures.ledger.entries import FACTURATION, Edges, Span


def read(lignes: Iterable[LigneFacturee]) -> list[Span]:
    """`lignes` are those that count, oldest first.

    An estimate means nothing without the reading that corrects it, which may be negative: the two
    become one period.
    """
    periods: list[list[LigneFacturee]] = []
    for ligne in lignes:
        if periods and ligne.debut < max(each.fin for each in periods[-1]):
            periods[-1].append(ligne)
        else:
            periods.append([ligne])
    joined: list[list[LigneFacturee]] = []
    for period in periods:
        while joined and _corrects(period, joined[-1]):
            period = joined.pop() + period
        joined.append(period)
    return [span for span in map(_span, joined) if span.integrale >= 0]


def _corrects(period: list[LigneFacturee], before: list[LigneFacturee]) -> bool:
    if max(each.fin for each in before) != period[0].debut:
        return False
    negative = sum(each.energie_wh for each in period) < 0
    return negative or (before[-1].estimee and not period[-1].estimee)


def _span(lignes: list[LigneFacturee]) -> Span:
    counts = [(each.classe, each.classe_libelle, 60 * each.energie_wh) for each in lignes]
    # It ends on no reading, or makes up for an estimate that is not there.
    estimated = lignes[-1].estimee or lignes[0].nature == REGULARISATION
    edges = Edges(lignes[0].debut, max(each.fin for each in lignes))
    integrale = sum(count[2] for count in counts)
    return Span(edges, FACTURATION, integrale, split_of(FACTURATION, counts), estimated)
