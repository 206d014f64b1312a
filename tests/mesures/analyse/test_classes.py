import datetime as dt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mesures.analyse.classes import Calendrier, repartir
from mesures.periode import Periode
from points.regles import programme
from points.regles.horaires import parse
from portal import paris
from tests.support.curves import AUTUMN, MINUTE, SPRING, clock_change_curves, flat, run

MONDAY, SUNDAY = dt.date(2024, 1, 8), dt.date(2024, 1, 7)
NIGHT = parse("22H00-06H00")
HTA = Calendrier(NIGHT, saisons=True, dimanche_creux=True, pointe=parse("9H-11H ; 18H-20H"))


def energies(runs, calendrier):
    return {each.code: each.energie_wh for each in repartir(runs, calendrier) if each.integrale}


def test_a_step_across_a_bound_is_prorated():
    half_past_ten = [run(MONDAY, [3000], minute=22 * 60 + 30)]

    assert energies(half_past_ten, Calendrier(parse("HC (22H56-6H56)"))) == {"HP": 1300, "HC": 200}


@pytest.mark.parametrize(("jour", "creuses"), [(SPRING, 7000), (MONDAY, 8000), (AUTUMN, 9000)])
def test_off_peak_hours_follow_the_wall_clock(jour, creuses):
    day = flat(Periode.of_day(jour), 1000)

    assert energies(day, Calendrier(NIGHT)) == {"HP": 16_000, "HC": creuses}


@pytest.mark.parametrize(
    ("jour", "hours"),
    [
        (MONDAY, {"P": 4, "HPH": 12, "HCH": 8}),
        (SUNDAY, {"HCH": 24}),
        (dt.date(2024, 3, 4), {"HPH": 16, "HCH": 8}),
        (dt.date(2024, 4, 1), {"HPB": 16, "HCB": 8}),
    ],
)
def test_high_voltage_classes(jour, hours):
    assert energies(flat(Periode.of_day(jour), 1), HTA) == hours


def test_overruns_are_counted_against_each_class_s_own_power():
    runs = [run(MONDAY, [70_000, 66_000, 70_000, 90_000], 10, minute=5 * 60 + 40)]

    pleines, creuses, *_ = repartir(
        runs, Calendrier(NIGHT, saisons=True), {"HPH": 60_000, "HCH": 66_000}
    )

    assert (pleines.minutes_depassement, pleines.maximum) == (20, 90_000)
    assert (creuses.minutes_depassement, creuses.jours_depassement) == (10, {MONDAY})


@given(clock_change_curves(), st.integers(0, 59))
def test_agrees_with_a_count_minute_by_minute(drawn, minute):
    _, runs = drawn
    creuses = parse(f"2H{minute:02}-7H{minute:02} ; 23H{minute:02}-1H00")
    expected = {"HP": 0, "HC": 0}
    for sample in (sample for each in runs for sample in each.samples() if sample.valeur):
        for n in range((sample.fin - sample.debut) // MINUTE):
            clock = (sample.debut + n * MINUTE).astimezone(paris.PARIS)
            expected["HC" if 60 * clock.hour + clock.minute in creuses else "HP"] += sample.valeur

    assert {each.code: each.integrale for each in repartir(runs, Calendrier(creuses))} == expected


@pytest.mark.parametrize(
    "text",
    [
        "22H00-06H00",
        "1H30-2H30 ; 12H07-14H07",
        "2H30-8H",
        "hiver 23H-7H, été 2H10-6H et 11H-17H",
        "22H-6H, week-end 0H-24H",
    ],
)
@pytest.mark.parametrize("jour", [SPRING, AUTUMN, MONDAY, SUNDAY, dt.date(2024, 7, 6)])
@pytest.mark.parametrize("pointe", [None, HTA.pointe])
def test_each_minute_of_a_day_is_in_the_span_of_its_class(text, jour, pointe):
    calendrier = Calendrier(programme.parse(text), saisons=True, pointe=pointe)
    assert calendrier.creuses
    day, weekday = Periode.of_day(jour), jour.weekday()
    clocks = [(day.start + n * MINUTE).astimezone(paris.PARIS) for n in range(day.minutes)]

    assert [code for start, end, code in calendrier.spans(jour) for _ in range(start, end)] == [
        calendrier.classe(jour.month, weekday == 6, 60 * each.hour + each.minute, weekday)
        for each in clocks
    ]
