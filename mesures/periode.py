"""A half-open span of Paris days."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from portal import paris

DAY = dt.timedelta(days=1)
HOUR = dt.timedelta(hours=1)
MINUTE = dt.timedelta(minutes=1)


def next_month(day: dt.date) -> dt.date:
    """The first day of the month after this day's."""
    return (day.replace(day=28) + 4 * DAY).replace(day=1)


@dataclass(frozen=True, order=True)
class Periode:
    """The days from `debut` up to but excluding `fin`. False when it has none."""

    debut: dt.date
    fin: dt.date

    def __len__(self) -> int:
        return max((self.fin - self.debut).days, 0)

    def __iter__(self) -> Iterator[dt.date]:
        return map(dt.date.fromordinal, range(self.debut.toordinal(), self.fin.toordinal()))

    def __contains__(self, day: dt.date) -> bool:
        return self.debut <= day < self.fin

    def __and__(self, other: "Periode") -> "Periode":
        debut = max(self.debut, other.debut)
        return Periode(debut, max(debut, min(self.fin, other.fin)))

    def __str__(self) -> str:
        if len(self) == 1:
            return f"le {self.debut:%d/%m/%Y}"
        return f"du {self.debut:%d/%m/%Y} au {self.dernier_jour:%d/%m/%Y}"

    @property
    def dernier_jour(self) -> dt.date:
        return self.fin - DAY

    @property
    def start(self) -> dt.datetime:
        """The first instant, in UTC."""
        return paris.midnight(self.debut)

    @property
    def end(self) -> dt.datetime:
        """The instant just after the last day, in UTC."""
        return paris.midnight(self.fin)

    @property
    def minutes(self) -> int:
        """Its real length: a day has 23, 24 or 25 hours."""
        return (self.end - self.start) // MINUTE if self else 0

    def since(self, day: dt.date | None) -> "Periode":
        return self if day is None else self & Periode(day, dt.date.max)

    def months(self) -> Iterator["Periode"]:
        """The calendar months that tile it, oldest first. The outer ones may be cut short."""
        debut = self.debut
        while debut < self.fin:
            yield Periode(debut, debut := min(next_month(debut), self.fin))

    def windows(self, days: int) -> Iterator["Periode"]:
        """Pieces of at most `days` that tile this period, newest first."""
        fin = self.fin
        while fin > self.debut:
            debut = fin - min(days, (fin - self.debut).days) * DAY
            yield Periode(debut, fin)
            fin = debut

    @classmethod
    def of_day(cls, day: dt.date) -> "Periode":
        return cls(day, day + DAY)

    @classmethod
    def spanning(cls, days: Iterable[dt.date]) -> list["Periode"]:
        """The fewest periods that hold exactly these days, oldest first."""
        spans: list[Periode] = []
        for day in sorted(set(days)):
            debut = spans.pop().debut if spans and spans[-1].fin == day else day
            spans.append(cls(debut, day + DAY))
        return spans
