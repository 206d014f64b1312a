import datetime as dt
from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from mesures.periode import Periode

days = st.dates(dt.date(2020, 1, 1), dt.date(2030, 1, 1))


@given(days, days, st.integers(1, 400))
def test_windows_tile_any_period_exactly_newest_first(debut, fin, size):
    periode = Periode(debut, fin)
    windows = list(periode.windows(size))
    assert [day for window in reversed(windows) for day in window] == list(periode)
    assert all(0 < len(window) <= size for window in windows)
    assert all(newer.start == older.end for newer, older in pairwise(windows))
    assert sum(window.minutes for window in windows) == periode.minutes


def test_days_have_23_24_or_25_hours():
    days = [dt.date(2024, 3, 31), dt.date(2024, 6, 1), dt.date(2024, 10, 27)]
    assert [Periode.of_day(day).minutes / 60 for day in days] == [23, 24, 25]


@given(st.sets(st.dates(dt.date(2024, 1, 1), dt.date(2024, 2, 1))))
def test_spans_hold_exactly_their_days(chosen):
    spans = Periode.spanning(chosen)
    assert [day for span in spans for day in span] == sorted(chosen)
    assert all(older.fin < newer.debut for older, newer in pairwise(spans))
