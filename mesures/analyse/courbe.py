"""Cuts a curve's runs by the minute. Energy is counted in watt-minutes, so sums are exact."""

import datetime as dt
from functools import lru_cache

from mesures.periode import Periode
from mesures.samples import Run, known


@lru_cache(maxsize=4096)
def minutes_in(jour: dt.date) -> int:
    return Periode.of_day(jour).minutes


def between(run: Run, start: int, end: int) -> list[tuple[list[int], int]]:
    """The known values from `start` to `end` minutes into the run, with the minutes that each
    lasts there: a sample that straddles a bound counts for its share."""
    pas, valeurs = run.pas_minutes, run.valeurs
    start, end = max(start, 0), min(end, pas * len(valeurs))
    if start >= end:
        return []
    first, last = -(-start // pas), end // pas
    if first > last:
        parts = [(valeurs[last : last + 1], end - start)]
    else:
        parts = [(valeurs[first:last], pas)]
        if start % pas:
            parts.append((valeurs[first - 1 : first], first * pas - start))
        if end % pas:
            parts.append((valeurs[last : last + 1], end % pas))
    return [(found, minutes) for values, minutes in parts if (found := known(values))]
