"""What one reader gets of a stored ledger."""

from functools import cached_property

from mesures.ledger import figures, storage
from mesures.ledger.annee import annee_of
from mesures.ledger.book import Ledger
from mesures.ledger.entries import Counted, Rights
from mesures.ledger.figures import Figures, Outline, Timeline
from mesures.models import StoredLedger
from mesures.periode import Periode
from mesures.turpe.annee import Annee


class Extract:
    """Answers from the stored summary if `rights` hide nothing, else from the days they open.

    Left open, the curve is the raw one, unless only the corrected one is stored.
    """

    def __init__(
        self, stored: StoredLedger, rights: Rights, sens: str, corrigees: bool | None = None
    ) -> None:
        self._stored, self.rights, self._sens, self._corrigees = stored, rights, sens, corrigees
        summary = storage.summaries(stored).get(sens)
        self._summary = summary if summary and summary.serves(rights, corrigees) else None

    @cached_property
    def book(self) -> Ledger:
        stored, rights, sens = self._stored, self.rights, self._sens
        counted = storage.counted(stored) if rights.mesures or rights.monthly_peaks else {}
        curves = storage.curves(stored) if rights.courbe else {}
        kinds = (False, True) if self._corrigees is None else (self._corrigees,)
        name = next(filter(curves.get, (storage.curve_name(sens, each) for each in kinds)), "")
        book = Ledger(counted.get(sens, Counted()), curves.get(name, []), rights)
        if name and rights.mesures and book.hides_no_day:
            book.all_days = storage.days(stored)[name]
        return book

    @cached_property
    def outline(self) -> Outline:
        return self._summary.outline if self._summary else figures.outline_of(self.book)

    def figures(self, periode: Periode) -> Figures:
        if self._summary and self._summary.periode == periode:
            return storage.decode(self._summary.figures, Figures)
        return figures.figures_of(self.book, periode)

    def timeline(self) -> Timeline:
        if self._summary:
            return storage.decode(self._summary.timeline, Timeline)
        return figures.timeline_of(self.book)

    def annee(self) -> Annee | None:
        if self._summary:
            return storage.decode(self._summary.annee, Annee) if self.outline.annee else None
        return annee_of(self.book)

    @property
    def ceiling_w(self) -> int:
        return storage.ceiling_w(self._stored, self._sens)
