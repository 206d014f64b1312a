"""The series agree with each other, and the documented oddities are where the docs say."""

import datetime as dt
from collections import Counter, defaultdict
from itertools import pairwise
from statistics import mean

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from lxml import etree

from portal.sandbox.sge import catalogue
from tests.sandbox.sge_client import Client, code, samples

OCTOBER = ("2026-10-25", "2026-10-26")
MARCH = ("2026-03-29", "2026-03-30")


def steps(reply):
    return [int(step.text[2:-1]) for step in reply.iter("p")]


def intervals(reply, *, stamped_at_end):
    """(start, end, watts) of a v2 curve, whose stamps carry an offset."""
    for (stamp, watts), minutes in zip(samples(reply), steps(reply), strict=True):
        step = dt.timedelta(minutes=minutes)
        start = dt.datetime.fromisoformat(stamp) - step * stamped_at_end
        yield start, start + step, watts


def integral(reply):
    return sum(v * step for (_, v), step in zip(samples(reply), steps(reply), strict=True)) / 60


def values(reply, grandeur=None):
    return [value for _, value in samples(reply, grandeur)]


def rises(dial):
    readings = [int(value.text) for value in dial.iter("v")]
    return [after - before for before, after in pairwise(readings)]


def dials(reply):
    return {each.findtext("codeCadran"): each for each in reply.iterfind(".//*[codeCadran]")}


@given(
    name=st.sampled_from(["C5_BASE", "C5_TRI", "C5_PAS_VARIABLE", "C5_ECLAIRAGE", "P4"]),
    day=st.dates(dt.date(2024, 11, 20), dt.date(2026, 11, 18)),
)
@example("HOMOLOGATION_C5", dt.date(2025, 12, 31))
@example("HOMOLOGATION_C5", dt.date(2026, 3, 29))
@example("HOMOLOGATION_C5", dt.date(2026, 10, 25))
@example("C5_PAS_VARIABLE", dt.date(2026, 7, 10))
def test_curve_energy_maximum_and_indexes_agree(name, day):
    sge, prm = Client(), getattr(catalogue, name)

    def ask(type, days=1, **options):
        end = day + dt.timedelta(days)
        return sge.measures(prm, type, day, end, injection=name == "P4", **options)

    curve, [energy], [(_, maximum)] = ask("COURBE"), values(ask("ENERGIE")), samples(ask("PMAX"))
    assert integral(curve) == energy > 0
    assert values(ask("COURBE", version=2)) == values(curve)
    assert values(ask("ENERGIE", version=2)) == [energy]
    assert max(values(curve)) <= maximum
    grids = Counter()
    for dial_code, dial in dials(ask("INDEX", days=2)).items():
        grids[dial_code[8]] += rises(dial)[0]
    assert grids == {"F": energy, "D": energy, "T": energy}


@pytest.mark.parametrize(("grandeur", "curve"), [("EA", "PA"), ("ERI", "PRI"), ("ERC", "PRC")])
def test_a_large_meters_energies_are_its_curves_to_the_watt_hour(sge, grandeur, curve):
    period = ("2026-11-03", "2026-11-04")
    [energy] = values(sge.measures(catalogue.C4, "ENERGIE", *period, grandeur=grandeur))
    reply = sge.measures(catalogue.C4, "COURBE", *period, grandeur=curve, corrected=True)
    assert energy == round(integral(reply)) > 0


def test_the_daily_maximum_falls_within_the_curves_highest_step(sge):
    period = ("2026-11-03", "2026-11-04")
    curve = sge.measures(catalogue.C5_BASE, "COURBE", *period, version=2)
    start, end, _ = max(intervals(curve, stamped_at_end=True), key=lambda each: each[2])
    [(stamp, _)] = samples(sge.measures(catalogue.C5_BASE, "PMAX", *period, version=2))
    assert start <= dt.datetime.fromisoformat(stamp) < end


def test_the_off_peak_dial_counts_from_22h56_to_6h56(sge):
    prm = catalogue.HOMOLOGATION_C5
    watts = values(sge.measures(prm, "COURBE", "2026-11-03", "2026-11-04"))
    minutes = [30] * 13 + [26] + [0] * 31 + [4, 30, 30]
    expected = sum(w * m for w, m in zip(watts, minutes, strict=True)) / 60
    off_peak = dials(sge.measures(prm, "INDEX", "2026-11-03", "2026-11-05"))["IDX_EAS_F1"]
    assert off_peak.findtext("idClasseTemporelle") == "HC"
    assert rises(off_peak) == [pytest.approx(expected, abs=1)]


@pytest.mark.parametrize("prm", [catalogue.C5_HC, catalogue.C5_COMPTEUR_CHANGE, catalogue.C2])
def test_a_reading_depends_neither_on_the_period_asked_nor_on_today(sge, prm):
    long = sge.measures(prm, "INDEX", "2025-11-20", "2026-02-10")
    short = Client(dt.date(2028, 1, 1)).measures(prm, "INDEX", "2026-02-03", "2026-02-06")
    assert set() < set(samples(short)) < set(samples(long))


def test_a_large_meter_is_read_at_an_odd_time_in_several_contexts(sge):
    reply = sge.measures(catalogue.C2, "INDEX", "2026-01-30", "2026-02-03")
    assert [each.text for each in reply.iter("contexteReleve")] == ["COL", "FMR"]
    assert reply.find(".//codeCadran") is None
    totals = Counter()
    for stamp, value in samples(reply):
        totals[stamp] += value
    curve = values(sge.measures(catalogue.C2, "COURBE", "2026-01-31", "2026-02-02"))
    by_minute = [watts for watts in curve for _ in range(10)]
    rise = totals["2026-02-01 04:24:40"] - totals["2026-01-31 04:24:40"]
    assert rise == pytest.approx(sum(by_minute[264 : 264 + 1440]) / 60, abs=2)


def test_indexes_fall_only_when_the_meter_is_changed(sge):
    reply = sge.measures(catalogue.C5_COMPTEUR_CHANGE, "INDEX", "2026-05-20", "2026-07-10")
    total = dials(reply)["IDX_EAS_T"]
    later = total.findall("valeur")[1:]
    falls = [each for each, rise in zip(later, rises(total), strict=True) if rise < 0]
    assert [(each.findtext("d")[:10], each.findtext("iv")) for each in falls] == [
        ("2026-06-15", "2")
    ]


@pytest.mark.parametrize(
    ("prm", "at_end"), [(catalogue.C5_PAS_VARIABLE, True), (catalogue.C4_PAS_VARIABLE, False)]
)
@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("2026-03-10T00:00+01:00", "2026-03-11T00:00+01:00", {30, 10}),
        ("2026-03-19T00:00+01:00", "2026-03-26T00:00+01:00", {15, 5, 60}),
        ("2026-03-28T00:00+01:00", "2026-04-02T00:00+02:00", {60, 30}),
        ("2026-10-24T00:00+02:00", "2026-10-27T00:00+01:00", {5, 60}),
    ],
)
def test_changing_steps_tile_the_period(sge, prm, at_end, start, end, expected):
    reply = sge.measures(prm, "COURBE", start[:10], end[:10], version=2)
    starts, ends, _ = zip(*intervals(reply, stamped_at_end=at_end), strict=True)
    assert (dt.datetime.fromisoformat(start), *ends) == (*starts, dt.datetime.fromisoformat(end))
    assert set(steps(reply)) == expected


@pytest.mark.parametrize(
    ("period", "version", "dialect", "count", "expected"),
    [
        (MARCH, 3, {}, 46, "03:00 03:30 04:00 04:30"),
        (OCTOBER, 3, {}, 50, "02:00 02:30 02:00 02:30"),
        (OCTOBER, 3, {"october": "sorted"}, 50, "02:00 02:00 02:30 02:30"),
        (OCTOBER, 2, {}, 50, "02:00+02 02:30+02 02:00+01 02:30+01"),
        (OCTOBER, 2, {"october_offset": "+01:00"}, 50, "02:00+01 02:30+01 02:00+01 02:30+01"),
    ],
)
def test_the_forms_of_a_clock_change(sge, period, version, dialect, count, expected):
    vars(sge.sge.dialect).update(dialect)
    found = samples(sge.measures(catalogue.C5_BASE, "COURBE", *period, version=version))
    assert len(found) == count
    assert " ".join(stamp[11:16] + stamp[23:26] for stamp, _ in found[3:7]) == expected


def test_sorting_october_keeps_summer_time_first(sge):
    plain = values(sge.measures(catalogue.C5_BASE, "COURBE", *OCTOBER))
    sge.sge.dialect.october = "sorted"
    reordered = values(sge.measures(catalogue.C5_BASE, "COURBE", *OCTOBER))
    assert reordered[3:7] == [plain[3], plain[5], plain[4], plain[6]]


def test_missing_values_and_quality_codes(sge):
    reply = sge.measures(catalogue.C5_QUALITE)
    missing = [stamp for stamp, value in samples(reply) if value is None]
    assert missing == [f"2026-11-05 {time}:00" for time in ("03:30", "04:00", "04:30", "05:00")]
    marks = [(p.findtext("n"), p.findtext("ec")) for p in reply.iterfind(".//points[iv='2']")]
    assert marks == [("S", "1"), ("S", "1"), ("G", "5")]
    sge.sge.dialect.nil = "null"
    assert etree.tostring(sge.measures(catalogue.C5_QUALITE)).count(b"<v>null</v>") == 4


def test_a_month_of_under_seven_days_has_no_maximum(sge):
    period = ("2026-01-01", "2026-03-01")
    january = values(sge.measures(catalogue.C5_QUALITE, "PMAX", *period))[:31]
    monthly = samples(sge.measures(catalogue.C5_QUALITE, "PMAX", *period, pas="P1M"))
    assert monthly == [("2026-01", max(january)), ("2026-02", None)]


def test_three_phase_meters_give_a_maximum_for_each_phase(sge):
    reply = sge.measures(catalogue.C5_TRI, "PMAX", grandeur="TOUT")
    assert [each.text for each in reply.iter("grandeurPhysique")] == ["PMA", "PMA1", "PMA2", "PMA3"]


def test_one_point_disagrees_with_its_curve_on_the_12th(sge):
    for day, gap in ((11, 0), (12, 1500)):
        period = f"2026-11-{day}", f"2026-11-{day + 1}"
        [energy] = values(sge.measures(catalogue.C5_ECART, "ENERGIE", *period))
        assert energy - integral(sge.measures(catalogue.C5_ECART, "COURBE", *period)) == gap


def test_gaps_are_filled_in_the_corrected_curve(sge):
    lost = 0
    for week in range(10):
        period = [dt.date(2026, 4, 1) + dt.timedelta(weeks=week + more) for more in (0, 1)]
        raw = sge.measures(catalogue.C4, "COURBE", *period)
        corrected = sge.measures(catalogue.C4, "COURBE", *period, corrected=True)
        assert len(samples(corrected)) == 1008
        assert len(corrected.findall(".//points[n='E'][tc]")) == 1008 - len(samples(raw))
        lost += 1008 - len(samples(raw))
    assert lost > 0


def test_no_data_is_an_empty_element_or_a_fault(sge):
    assert code(sge.measures(catalogue.C5_SANS_COURBE)) == "SGT4G3"
    assert len(sge.measures(catalogue.C5_SANS_COURBE, version=2)) == 0
    assert len(samples(sge.measures(catalogue.C5_SANS_COURBE, "ENERGIE"))) == 7
    sge.sge.dialect.empty = "element"
    assert len(sge.measures(catalogue.C5_SANS_COURBE)) == 0


def test_consumption_follows_seasons_and_weeks(sge):
    def mean_by(prm, part, **options):
        groups = defaultdict(list)
        reply = sge.measures(prm, "ENERGIE", "2025-01-01", "2026-01-01", **options)
        for stamp, value in samples(reply):
            groups[f"{dt.date.fromisoformat(stamp):{part}}"].append(value)
        return {key: mean(found) for key, found in groups.items()}

    house, workshop = mean_by(catalogue.C5_HC, "%m"), mean_by(catalogue.C4, "%u")
    roof = mean_by(catalogue.P4, "%m", injection=True)
    assert house["01"] > 1.8 * house["07"]
    assert workshop["2"] > 1.5 * workshop["7"]
    assert roof["06"] > 2.5 * roof["12"]
