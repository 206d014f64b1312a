"""Free text, from users and from Enedis."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from points import horaires
from points.forms import split_points
from portal import identifiers

identifiants = st.integers(0, 10**14 - 1).map("{:014}".format) | st.just("GI012345")
minutes = st.integers(0, horaires.DAY - 1)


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


@pytest.mark.parametrize(
    ("text", "bands", "words"),
    [
        ("HC (22H56-6H56)", [(0, 416), (1376, 1440)], "de 22 h 56 à 6 h 56"),
        (
            "09H00-11H00 ; 18H00-20H00",
            [(540, 660), (1080, 1200)],
            "de 9 h à 11 h et de 18 h à 20 h",
        ),
        ("16H00-24H00", [(960, 1440)], "de 16 h à 0 h"),
        ("Selon arrêté", [], "Selon arrêté"),
    ],
)
def test_hours(text, bands, words):
    assert horaires.within_a_day(text) == bands
    assert horaires.in_french(text).replace("\xa0", " ") == words


@given(minutes, minutes)
def test_a_range_keeps_its_length_across_midnight(start, end):
    bands = horaires.within_a_day(f"HC ({start // 60}H{start % 60:02}-{end // 60}H{end % 60:02})")
    assert sum(b - a for a, b in bands) == ((end - start) % horaires.DAY or horaires.DAY)
