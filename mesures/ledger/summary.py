"""A ledger's usual answers, worked out when it is written, so that most reads unpack no day."""

import datetime as dt

import msgspec

from mesures.ledger import figures
from mesures.ledger.annee import annee_of
from mesures.ledger.book import Ledger
from mesures.ledger.entries import Counted, CurveDay, Entry, Rights
from mesures.ledger.figures import Outline
from mesures.periode import Periode


class Summary(Entry, frozen=True):
    """One direction's, for a reader from whom nothing is hidden.

    `needs` has the first day that each scope holds, and `corrigees` which curve was read, if any.
    The last three are packed apart, since few reads need them all; `figures` are of `periode`.
    """

    needs: Rights
    corrigees: bool | None
    outline: Outline
    periode: Periode | None
    figures: bytes
    timeline: bytes
    annee: bytes

    def serves(self, rights: Rights, corrigees: bool | None) -> bool:
        """Whether this reader would find the very same from the days."""
        same_curve = None in (corrigees, self.corrigees) or corrigees == self.corrigees
        return same_curve and all(
            first is None or (since is not None and since <= first)
            for since, first in zip(rights, self.needs, strict=True)
        )


def summary_of(
    book: Ledger, counted: Counted, curve: list[CurveDay], corrigees: bool | None
) -> Summary:
    """`book` is all of `counted` and `curve`."""
    periode = figures.usual_period(book.etendue, book.annee) if book.etendue else None
    encode = msgspec.msgpack.encode
    return Summary(
        _first_days(counted, curve),
        corrigees,
        figures.outline_of(book),
        periode,
        encode(figures.figures_of(book, periode)) if periode else b"",
        encode(figures.timeline_of(book)),
        encode(annee_of(book)),
    )


def _first_days(counted: Counted, curve: list[CurveDay]) -> Rights:
    mesures: list[dt.date] = [
        *(each.jour for each in counted.days[:1]),
        *(each.jour for each in counted.daily_peaks[:1]),
        *(each.debut for each in (*counted.alerts, *counted.bill_alerts)),
        *(each.edges.debut for each in (*counted.spans, *counted.bills)),
    ]
    return Rights(
        min(mesures, default=None),
        curve[0].jour if curve else None,
        counted.monthly_peaks[0].jour if counted.monthly_peaks else None,
    )
