import datetime as dt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mesures import series
from mesures.periode import DAY, Periode
from mesures.samples import Sample
from mesures.sge import curves, stamps
from mesures.sge.query import Query, RefusedReply
from portal.paris import PARIS
from tests.mesures.replies import decode, grandeur, sample

SPRING, AUTUMN = dt.date(2024, 3, 31), dt.date(2024, 10, 27)
MINUTE = dt.timedelta(minutes=1)
# (offsets, order): each way that Enedis has been seen or inferred to write the repeated hour.
FORMS = [
    (offsets, order)
    for offsets in ("none", "true", "+01:00", "+02:00")
    for order in ("hour after hour", "sorted")
]


def whole_day(day, steps):
    """`steps` gives the step of each hour in turn, and repeats."""
    samples, debut, hour = [], Periode.of_day(day).start, 0
    while debut < Periode.of_day(day).end:
        pas = steps[hour % len(steps)]
        for _ in range(60 // pas):
            samples.append(Sample(debut, debut := debut + pas * MINUTE, len(samples)))
        hour += 1
    return samples


def written(samples, at_end, offsets, order):
    rows = []
    for each in samples:
        local = (each.fin if at_end else each.debut).astimezone(PARIS)
        stamp = local.isoformat(timespec="milliseconds")
        if offsets == "none":
            stamp = f"{local:%Y-%m-%d %H:%M:%S}"
        elif offsets != "true" and (local.month, local.hour) == (10, 2):
            stamp = stamp[:-6] + offsets
        rows.append((stamp, each.valeur, (each.fin - each.debut) // MINUTE))
    if order == "sorted":
        rows.sort(key=lambda row: row[0][:19])
    return grandeur(*(sample(*row) for row in rows))


def placed(content, day, at_end):
    (block,) = decode(content, day, at_end=at_end)
    return [each for run in block.runs for each in run.samples()]


@pytest.mark.parametrize("day", [SPRING, AUTUMN, SPRING - DAY, SPRING + DAY])
@pytest.mark.parametrize("at_end", [True, False])
@pytest.mark.parametrize(("offsets", "order"), FORMS)
def test_every_form_of_both_changes_is_placed_exactly(day, at_end, offsets, order):
    for pas in (5, 10, 15, 30, 60):
        samples = whole_day(day, [pas])
        assert placed(written(samples, at_end, offsets, order), day, at_end) == samples


@settings(max_examples=120)
@given(
    st.sampled_from([SPRING, AUTUMN]),
    st.lists(st.sampled_from([10, 15, 30, 60]), min_size=1, max_size=5),
    st.booleans(),
    st.sampled_from([form for form in FORMS if form[0] in ("none", "true")]),
    st.sets(st.integers(2, 22), max_size=6),
)
def test_with_holes_and_step_changes_a_sample_is_right_or_left_out(day, steps, at_end, form, holes):
    samples = [each for each in whole_day(day, steps) if each.valeur not in holes]

    found = placed(written(samples, at_end, *form), day, at_end)

    assert set(found) <= set(samples)
    for lost in set(samples) - set(found):
        assert (day, form[0]) == (AUTUMN, "none")
        assert (lost.fin if at_end else lost.debut).astimezone(PARIS).hour == 2


def october(*rows):
    return grandeur(*(sample(f"2024-10-27 {time}:00", valeur) for time, valeur in rows))


def test_the_march_step_stamped_three_starts_at_half_past_one():
    (only,) = placed(grandeur(sample("2024-03-31 03:00:00", 7)), SPRING, at_end=True)
    assert only.debut.astimezone(PARIS).isoformat() == "2024-03-31T01:30:00+01:00"


def test_a_hole_in_the_repeated_hour_is_fine_when_the_order_tells():
    found = placed(october(("02:00", 1), ("02:30", 2), ("02:00", 3)), AUTUMN, at_end=False)
    assert [f"{each.debut:%H:%M}" for each in found] == ["00:00", "00:30", "01:00"]


@pytest.mark.parametrize(
    ("times", "kept"),
    [
        (["01:30", "02:00", "02:30", "03:00"], 2),
        (["02:00", "02:00", "02:30"], 2),
        (["02:00", "02:00", "02:00", "04:00"], 1),
        (["03:00", "02:00", "02:00", "01:30"], 2),
    ],
)
def test_a_sample_that_could_be_placed_two_ways_is_left_out(times, kept):
    (block,) = decode(october(*((time, 5) for time in times)), AUTUMN)

    assert (block.count, len(block.doubts)) == (kept, len(times) - kept)
    assert "27/10/2024" in block.doubts[0].reason


def test_a_nil_that_cannot_be_placed_costs_nothing():
    found = placed(october(("01:30", 1), ("02:00", None), ("03:00", 2)), AUTUMN, at_end=False)
    assert [each.valeur for each in found] == [1, 2]


def test_a_time_that_march_skips_is_refused():
    with pytest.raises(RefusedReply):
        decode(grandeur(sample("2024-03-31 02:30:00", 7)), SPRING)


@pytest.mark.parametrize("with_offset", [True, False])
@pytest.mark.parametrize("at_end", [True, False])
@pytest.mark.parametrize("change", [SPRING, AUTUMN])
def test_whole_days_around_a_clock_change_are_placed_as_sample_by_sample(
    monkeypatch, change, at_end, with_offset
):
    cases = []
    for before, after in ((0, 1), (2, 0), (2, 1), (0, 3), (2, 2), (-1, 3)):
        periode = Periode(change - dt.timedelta(before), change + dt.timedelta(after))
        for pas in (5, 10, 30, 60):
            count = periode.minutes // pas
            marks = (periode.start + dt.timedelta(minutes=pas * (n + at_end)) for n in range(count))
            spelt = [mark.astimezone(PARIS).isoformat(timespec="milliseconds") for mark in marks]
            dates = spelt if with_offset else [each[:19].replace("T", " ") for each in spelt]
            assert stamps.are_whole_days(dates, periode, pas, at_end)
            fields = {field: [""] * count for field in ("n", "tc", "iv", "ec")}
            fields |= {"d": dates, "p": [f"PT{pas}M"] * count, "v": [*map(str, range(count))]}
            cases.append((fields, 1, Query("", series.COURBE, periode, at_end)))
    quick = [curves.read(*case) for case in cases]

    monkeypatch.setattr(stamps, "are_whole_days", lambda *_: False)

    assert quick == [curves.read(*case) for case in cases]
