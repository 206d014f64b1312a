"""Which class each minute falls in, with a fixed peak or with RTE's mobile one."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol

from mesures.periode import Periode
from mesures.turpe.formules import SAISON_HAUTE
from mesures.turpe.grilles import Bareme

Spans = tuple[tuple[int, int, str], ...]
Plages = tuple[tuple[int, int], ...]


class Decoupage(Protocol):
    def spans(self, jour: dt.date) -> Spans:
        """The day as `(start, end, class)`, in minutes elapsed since it began."""

    def __hash__(self) -> int: ...


@dataclass(frozen=True)
class PointeMobile:
    """A calendar that has no peak, with that of the announced days laid over it."""

    base: Decoupage
    jours: tuple[tuple[dt.date, Plages], ...]

    @cached_property
    def _plages(self) -> dict[dt.date, Plages]:
        return dict(self.jours)

    def spans(self, jour: dt.date) -> Spans:
        spans = list(self.base.spans(jour))
        for start, end in self._plages.get(jour, ()):
            before = [(a, min(b, start), code) for a, b, code in spans if a < start]
            after = [(max(a, end), b, code) for a, b, code in spans if b > end]
            spans = [*before, (start, end, "P"), *after]
        return tuple(spans)


def hivers(periode: Periode) -> list[int]:
    """The high seasons that a period touches, each named by the year in which it starts."""
    return sorted({day.year - (day.month < 7) for day in periode if day.month in SAISON_HAUTE})


def hivers_inconnus(bareme: Bareme, periode: Periode) -> list[int]:
    return [year for year in hivers(periode) if year not in bareme.pointes_mobiles]


def pointe_mobile(bareme: Bareme, base: Decoupage, periode: Periode) -> PointeMobile:
    known = (bareme.pointes_mobiles.get(year, {}).items() for year in hivers(periode))
    return PointeMobile(base, tuple(day for days in known for day in days))


@lru_cache(maxsize=4096)
def durees(decoupage: Decoupage, periode: Periode) -> Mapping[str, int]:
    """The minutes that each class lasts."""
    minutes: Counter[str] = Counter()
    for jour in periode:
        for start, end, code in decoupage.spans(jour):
            minutes[code] += end - start
    return dict(minutes)
