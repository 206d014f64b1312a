"""A year of curve, sorted by month and class so that any power's overruns take a few look-ups."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate
from math import sqrt
from operator import mul, neg

from mesures.analyse.courbe import between
from mesures.periode import MINUTE, Periode
from mesures.samples import Run, known
from mesures.turpe.calendrier import Decoupage, durees
from portal import paris

# HTA overruns are measured on steps of this many minutes.
STEP = 10


class Steps:
    """Values in W that each last `minutes`. A reactive curve needs their total alone."""

    def __init__(self, values: list[int], minutes: int) -> None:
        self._unsorted, self.minutes = values, minutes

    @cached_property
    def total(self) -> int:
        return sum(self._unsorted)

    @cached_property
    def values(self) -> list[int]:
        """Highest first."""
        return sorted(self._unsorted, reverse=True)

    @cached_property
    def sums(self) -> list[int]:
        return list(accumulate(self.values, initial=0))

    @cached_property
    def squares(self) -> list[int]:
        return list(accumulate(map(mul, self.values, self.values), initial=0))

    def count_above(self, limit: int) -> int:
        return bisect_left(self.values, -limit, key=neg)

    def squared_excess(self, limit: int) -> int:
        count = self.count_above(limit)
        return self.squares[count] - 2 * limit * self.sums[count] + count * limit * limit


class Charge:
    """Months are numbered 1 to 12: a year that starts mid-month still makes twelve bills.

    What the curve lacks of a class is taken to be like what it has: the rest of that month, or
    for a month with nothing, the other months.
    """

    def __init__(self, runs: Iterable[Run], decoupage: Decoupage, mois: Sequence[Periode]) -> None:
        self._steps: dict[str, dict[int, list[Steps]]] = defaultdict(dict)
        self._known: Counter[tuple[str, int]] = Counter()
        self._length: Counter[tuple[str, int]] = Counter()
        for (classe, month, minutes), values in _sort(runs, decoupage).items():
            self._steps[classe].setdefault(month, []).append(Steps(values, minutes))
            self._known[classe, month] += minutes * len(values)
        for periode in mois:
            for classe, minutes in durees(decoupage, periode).items():
                self._length[classe, periode.debut.month] += minutes
        self._year = Counter[str]()
        for (classe, _), minutes in self._length.items():
            self._year[classe] += minutes

    def couverture(self, classe: str = "") -> float:
        """The share of a class's minutes, or of the year's, that the curve has."""
        has = sum(n for (code, _), n in self._known.items() if classe in ("", code))
        length = self._year[classe] if classe else self._year.total()
        return has / length if length else 1.0

    def pointe_w(self, classe: str) -> int:
        months = self._steps[classe].values()
        return max((steps.values[0] for month in months for steps in month), default=0)

    def energies_wh(self, month: int) -> dict[str, float]:
        return {
            classe: sum(steps.total * steps.minutes for steps in months[month]) / 60
            for classe, months in self._steps.items()
            if month in months
        }

    def heures(self, classe: str, limit_w: int) -> float:
        """A year's hours above a limit."""
        minutes = sum(
            self._fill(classe, month) * sum(s.minutes * s.count_above(limit_w) for s in steps)
            for month, steps in self._steps[classe].items()
        )
        return minutes * self._missing_months(classe) / 60

    def quadratique_kw(self, classe: str, limit_w: int) -> float:
        """The sum over the months of √(Σ ΔP²). A long step counts as several of ten minutes."""
        roots = sum(
            sqrt(
                self._fill(classe, month)
                * sum(s.minutes * s.squared_excess(limit_w) for s in steps)
                / STEP
            )
            for month, steps in self._steps[classe].items()
        )
        return roots * self._missing_months(classe) / 1000

    def _fill(self, classe: str, month: int) -> float:
        return self._length[classe, month] / self._known[classe, month]

    def _missing_months(self, classe: str) -> float:
        seen = sum(self._length[classe, month] for month in self._steps[classe])
        return self._year[classe] / seen if seen else 0.0


def _sort(runs: Iterable[Run], decoupage: Decoupage) -> dict[tuple[str, int, int], list[int]]:
    found: dict[tuple[str, int, int], list[int]] = defaultdict(list)
    for run in runs:
        jour = run.jour
        offset = (run.debut - paris.midnight(jour)) // MINUTE
        for start, end, classe in decoupage.spans(jour):
            for values, minutes in between(run, start - offset, end - offset):
                found[classe, jour.month, minutes] += values
    return found


def par_dix_minutes(run: Run) -> Run:
    """Averages finer steps over the clock's ten minutes, as the meter does for HTA overruns."""
    pas = run.pas_minutes
    if pas >= STEP or STEP % pas:
        return run
    size, late = STEP // pas, run.debut.minute % STEP
    padded = [None] * (late // pas) + run.valeurs
    groups = (known(padded[at : at + size]) for at in range(0, len(padded), size))
    means = [round(sum(group) / len(group)) if group else None for group in groups]
    return Run(run.debut - late * MINUTE, STEP, means, [])
