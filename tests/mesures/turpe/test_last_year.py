"""A study works out only the ledger's last year, and must find the same as from all of it."""

import datetime as dt
import random

import pytest

from mesures.analyse.courbe import minutes_in
from mesures.ledger.book import Ledger
from mesures.ledger.entries import FACTURATION, INDEX, Counted, Day, Edges, Span, Split
from mesures.periode import DAY, Periode

YEARS = Periode(dt.date(2023, 1, 1), dt.date(2026, 1, 1))


def counted(rng):
    share = rng.choice([0, 0.5, 0.98])
    days = [
        Day(day, INDEX, rng.randrange(1000), minutes_in(day))
        for day in YEARS
        if rng.random() < share
    ]
    # A last day that is not whole leaves the year further back than it seems.
    days.append(Day(YEARS.fin + rng.choice([0, 100]) * DAY, INDEX, 10, 60))
    spans = []
    for source, length in ((INDEX, 45), (FACTURATION, 61)):
        for each in YEARS.windows(length):
            split = Split(source, rng.randrange(50_000, 90_000), rng.randrange(50_000))
            if rng.random() < 0.7:
                spans.append(Span(Edges(each.debut, each.fin), source, split.integrale, split))
    return Counted(days=days, spans=spans)


@pytest.mark.parametrize("seed", range(12))
def test_the_last_year_alone_gives_the_same_figures(seed):
    stored = counted(random.Random(seed))
    whole, recent = Ledger(stored, []), Ledger(stored, []).last_year()
    assert recent.annuelle() == whole.annuelle()
    assert recent.days(whole.annee) == whole.days(whole.annee)
