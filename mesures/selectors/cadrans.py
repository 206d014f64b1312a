"""Loads indexes dial by dial, and groups the dials into grids."""

from collections.abc import Iterator
from itertools import groupby

from mesures.access import Reading
from mesures.analyse import index
from mesures.analyse.contrat import contrat_of
from mesures.analyse.index import Avance, GrilleLue, Index
from mesures.ledger import details
from mesures.models import Cadran
from mesures.periode import DAY, Periode
from mesures.samples import Dial
from mesures.selectors.sources import CUMULATIVE
from points.selectors.profil import profil


def by_dial(reading: Reading, periode: Periode) -> Iterator[tuple[Cadran, list[Index]]]:
    """With the reading that closes the period: the first taken on the day after its last."""
    if not periode:
        return
    cadrans = Cadran.objects.filter(serie__in=reading.series).in_bulk()
    releves = reading.releves(Periode(periode.debut, periode.fin + DAY))
    rows = releves.order_by("cadran_id", "instant").values_list(
        "cadran_id", "instant", "valeur", "iv"
    )
    for pk, group in groupby(rows.iterator(), key=lambda row: row[0]):
        if pk in cadrans:
            yield cadrans[pk], index.until_closing([Index(*row[1:]) for row in group], periode.end)


def with_rises(
    reading: Reading, periode: Periode
) -> Iterator[tuple[Cadran, list[Index], list[Avance]]]:
    """`by_dial` with each dial's differences, judged as the ledger judges them."""
    found = dict(by_dial(reading, periode))
    rises = index.by_calendar({_dial(each): own for each, own in found.items()}, _ceiling(reading))
    return ((cadran, own, rises[_dial(cadran)]) for cadran, own in found.items())


def grilles(reading: Reading, periode: Periode) -> list[GrilleLue]:
    found = {_dial(cadran): own for cadran, own in by_dial(reading, periode)}
    return details.grilles_of(found, _ceiling(reading))


def _dial(cadran: Cadran) -> Dial:
    return Dial(*(getattr(cadran, name) for name in Dial._fields))


def _ceiling(reading: Reading) -> int | None:
    if reading.key.grandeur not in CUMULATIVE:
        return None
    return contrat_of(profil(reading.point)).plafond(reading.key.sens)
