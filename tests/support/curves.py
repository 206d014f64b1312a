"""Curves for tests: flat ones, and arbitrary ones around the clock changes."""

import datetime as dt
from random import Random

from hypothesis import strategies as st

from mesures.periode import DAY, Periode
from mesures.qualite import Qualite
from mesures.samples import Run, Sample, runs_of
from portal import paris

SPRING, AUTUMN = dt.date(2024, 3, 31), dt.date(2024, 10, 27)
MINUTE = dt.timedelta(minutes=1)


def run(jour, valeurs, pas=30, minute=0):
    debut = paris.midnight(jour) + minute * MINUTE
    return Run(debut, pas, list(valeurs), [Qualite("B")] * len(valeurs))


def flat(periode, watts, pas=30):
    return [run(jour, [watts] * (Periode.of_day(jour).minutes // pas), pas) for jour in periode]


def watt_minutes(runs):
    return sum(value * each.pas_minutes for each in runs for value in each.valeurs if value)


@st.composite
def curves(draw, periode):
    """Steps that change within a day, nil values and holes."""
    random = draw(st.integers(0, 2**32).map(Random))
    samples = []
    for jour in periode:
        debut, end = paris.midnight(jour), paris.midnight(jour + DAY)
        while debut < end:
            step = random.choice([5, 10, 15, 30, 60]) * MINUTE
            hole = random.random() < 0.15
            for _ in range(random.randint(1, 40)):
                if debut + step > end:
                    break
                valeur = None if random.random() < 0.05 else random.randint(0, 90_000)
                if not hole:
                    samples.append(Sample(debut, debut + step, valeur))
                debut += step
    return runs_of(samples)


@st.composite
def clock_change_curves(draw):
    """A period around a clock change, which also ends a month or nearly, and its curve."""
    change = draw(st.sampled_from([SPRING, AUTUMN, dt.date(2021, 10, 31)]))
    periode = Periode(change - DAY, change + 2 * DAY)
    return periode, draw(curves(periode))
