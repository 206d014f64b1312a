"""A ledger by day or by month, as the API, the export and the chart give it."""

from collections.abc import Iterator
from dataclasses import dataclass

from mesures.analyse.agregats import Maille
from mesures.ledger.book import Ledger
from mesures.ledger.totals import Total
from mesures.periode import Periode

MAILLES = (Maille.JOUR, Maille.MOIS)


@dataclass(frozen=True)
class Row:
    """Energies are in Wh, unrounded, so that rows add up. Each source gave most of the days."""

    periode: Periode
    total: Total
    pleines: float | None
    creuses: float | None
    sans_classe: float | None
    classes_completes: bool
    source: str | None
    source_classes: str | None


def rows(book: Ledger, maille: Maille, periode: Periode) -> Iterator[Row]:
    """Every day or month of the period, the empty ones too."""
    for part in periode.months() if maille == Maille.MOIS else map(Periode.of_day, periode):
        total, split = book.total(part), book.repartition(part)
        placed = split.total.integrale if split else 0
        source = max(total.sources, key=lambda each: each[1])[0].value if total.minutes else None
        yield Row(
            part,
            total,
            (placed - split.creuses) / 60 if split else None,
            split.creuses / 60 if split else None,
            (total.integrale - placed) / 60 if total.minutes else None,
            bool(split and split.total.complet),
            source,
            split.source if split else None,
        )
