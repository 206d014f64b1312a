"""Loads indexes dial by dial, and groups the dials into grids."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from mesures.access import Reading
from mesures.analyse import index
from mesures.analyse.index import GrilleLue, Index
from mesures.models import Cadran, Grille
from mesures.periode import DAY, Periode


def by_dial(reading: Reading, periode: Periode) -> Iterator[tuple[Cadran, list[Index]]]:
    """With the reading that closes the period: the first taken on the day after its last."""
    if not periode:
        return
    cadrans, end = Cadran.objects.filter(serie__in=reading.series).in_bulk(), periode.end
    releves = reading.releves(Periode(periode.debut, periode.fin + DAY))
    rows = releves.order_by("cadran_id", "instant").values_list(
        "cadran_id", "instant", "valeur", "iv"
    )
    for pk, group in groupby(rows.iterator(), key=lambda row: row[0]):
        if pk in cadrans:
            readings = list(dict.fromkeys(Index(*row[1:]) for row in group))
            closing = next((each for each in readings if each.instant >= end), readings[-1])
            yield cadrans[pk], [each for each in readings if each.instant <= closing.instant]


def grilles(reading: Reading, periode: Periode) -> list[GrilleLue]:
    """The supplier's first. Two calendars are two grids, even when one followed the other."""
    grouped = defaultdict(list)
    for cadran, readings in by_dial(reading, periode):
        name = cadran.libelle_calendrier or cadran.calendrier
        identity = (Grille.values.index(cadran.grille), cadran.calendrier, name)
        grouped[identity].append(index.lire(cadran.classe, str(cadran), readings))
    return [
        GrilleLue(Grille.values[rank], str(Grille.labels[rank]), name, dials)
        for (rank, _, name), dials in sorted(grouped.items(), key=lambda item: item[0])
    ]
