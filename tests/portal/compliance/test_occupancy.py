import datetime as dt

from hypothesis import given
from hypothesis import strategies as st

from mesures.periode import Periode
from portal.compliance import occupancy

days = st.dates(dt.date(2024, 1, 1), dt.date(2024, 2, 1))
periodes = st.builds(Periode, days, days)


def every_day(spans):
    return [day for span in spans for day in span]


@given(periodes, st.lists(periodes, max_size=4))
def test_subtracting_leaves_exactly_the_other_days(whole, holes):
    assert every_day(occupancy.subtract(whole, holes)) == sorted(set(whole) - set(every_day(holes)))


@given(st.lists(periodes, max_size=4))
def test_a_union_has_each_day_once(spans):
    assert every_day(occupancy.union(spans)) == sorted(set(every_day(spans)))
