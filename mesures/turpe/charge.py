"""A year of curve, sorted by month and class so that any power's overruns take a few look-ups."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate
from math import sqrt
from operator import mul, neg
from typing import NamedTuple, cast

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
        self._sums, self._squares = [0], [0]

    @cached_property
    def total(self) -> int:
        return sum(self._unsorted)

    @cached_property
    def values(self) -> list[int]:
        """Highest first."""
        return sorted(self._unsorted, reverse=True)

    def count_above(self, limit: int) -> int:
        return bisect_left(self.values, -limit, key=neg)

    def squared_excess(self, limit: int) -> int:
        count = self.count_above(limit)
        if count >= len(self._sums):
            # Few steps are above any power worth trying, so sums go no further than is asked.
            more = self.values[len(self._sums) - 1 : count]
            self._sums += accumulate(more, initial=self._sums.pop())
            self._squares += accumulate(map(mul, more, more), initial=self._squares.pop())
        return self._squares[count] - 2 * limit * self._sums[count] + count * limit * limit


class Weighted(NamedTuple):
    """A class's steps by month, each with what makes up for its holes; then for missing months."""

    months: list[tuple[float, list[Steps]]]
    missing: float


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
        self._weights: dict[str, Weighted] = {}
        # Formulas that share a calendar try many of the same powers.
        self._roots: dict[tuple[str, int], float] = {}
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
        months, missing = self._weighted(classe)
        minutes = sum(
            [fill * s.minutes * s.count_above(limit_w) for fill, steps in months for s in steps]
        )
        return minutes * missing / 60

    def quadratique_kw(self, classe: str, limit_w: int) -> float:
        """The sum over the months of √(Σ ΔP²). A long step counts as several of ten minutes."""
        if (classe, limit_w) in self._roots:
            return self._roots[classe, limit_w]
        months, missing = self._weighted(classe)
        roots = 0.0
        for fill, steps in months:
            squares = 0
            for each in steps:
                squares += each.minutes * each.squared_excess(limit_w)
            roots += sqrt(fill * squares / STEP)
        return self._roots.setdefault((classe, limit_w), roots * missing / 1000)

    def _weighted(self, classe: str) -> Weighted:
        if classe not in self._weights:
            lengths = {month: self._length[classe, month] for month in self._steps[classe]}
            months = [
                (lengths[month] / self._known[classe, month], steps)
                for month, steps in self._steps[classe].items()
            ]
            seen = sum(lengths.values())
            self._weights[classe] = Weighted(months, self._year[classe] / seen if seen else 0.0)
        return self._weights[classe]


def _sort(runs: Iterable[Run], decoupage: Decoupage) -> dict[tuple[str, int, int], list[int]]:
    found: dict[tuple[str, int, int], list[int]] = defaultdict(list)
    for run in runs:
        jour, pas, valeurs = run.jour, run.pas_minutes, run.valeurs
        offset = (run.debut - paris.midnight(jour)) // MINUTE
        spans = decoupage.spans(jour)
        # Nearly every day is whole, and its classes change between two steps.
        is_plain = not offset and pas * len(valeurs) == spans[-1][1] and None not in valeurs
        for start, end, classe in spans:
            if is_plain and not (start % pas or end % pas):
                found[classe, jour.month, pas] += cast(
                    "list[int]", valeurs[start // pas : end // pas]
                )
                continue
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
