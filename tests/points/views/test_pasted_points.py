"""Lists of points, as people paste them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from points.forms import split_points
from portal import identifiers

identifiants = st.integers(0, 10**14 - 1).map("{:014}".format) | st.just("GI012345")


@given(
    st.lists(identifiants, max_size=5),
    st.sampled_from(["\r\n", " ", ", ", ",", ";", "\t"]),
    st.integers(1, 14),
    st.sampled_from([" ", "\xa0", "."]),
)
def test_pasted_points_come_back_whatever_the_spacing(points, between, group, within):
    spaced = [
        within.join(each[i : i + group] for i in range(0, 14, group)).strip(within)
        for each in points
    ]
    assert [identifiers.compact(each) for each in split_points(between.join(spaced))] == points


@pytest.mark.parametrize("typed", ["3,00016E+13", "1234567890123 123456789012345", "123"])
def test_flawed_points_are_never_cut_into_plausible_ones(typed):
    assert split_points(typed) == [typed]
