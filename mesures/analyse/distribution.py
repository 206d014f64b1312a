"""How long a site spends at each power: the load-duration curve and the base load."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

from mesures.samples import Run

BASE_LOAD_SHARE = 0.95


class Duree(NamedTuple):
    heures: float
    puissance_w: int


class Distribution:
    """Weighted by time, so that a change of step does not favour the finer one."""

    def __init__(self, runs: Iterable[Run]) -> None:
        counts: dict[int, Counter[int | None]] = {}
        for run in runs:
            counts.setdefault(run.pas_minutes, Counter()).update(run.valeurs)
        minutes: Counter[int] = Counter()
        for pas, counter in counts.items():
            for valeur, count in counter.items():
                if valeur is not None:
                    minutes[valeur] += pas * count
        self._valeurs = sorted(minutes, reverse=True)
        self._elapsed = list(accumulate(minutes[valeur] for valeur in self._valeurs))
        self.minutes = self._elapsed[-1] if self._elapsed else 0

    def reached_for(self, minutes: float) -> int:
        """The highest power that the site reaches or exceeds for that long in all."""
        return self._valeurs[bisect_left(self._elapsed, minutes)]

    def talon(self) -> int | None:
        return self.reached_for(BASE_LOAD_SHARE * self.minutes) if self.minutes else None

    def monotone(self, points: int = 200) -> list[Duree]:
        """From the peak down, closer together near the peak, where it is steep."""
        if not self.minutes:
            return []
        durations = sorted({round(self.minutes * (n / points) ** 2) for n in range(points + 1)})
        return [Duree(minutes / 60, self.reached_for(minutes)) for minutes in durations]
