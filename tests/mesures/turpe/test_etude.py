"""The optimum against brute force, and what a study refuses to advise."""

import datetime as dt
import random
from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from itertools import combinations_with_replacement
from math import sqrt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mesures.analyse.classes import Calendrier
from mesures.periode import MINUTE, Periode
from mesures.samples import Run
from mesures.turpe import conseil, grilles, optimum, tableaux
from mesures.turpe.annee import Annee, Appels, MoisEtudie, PointeAnnuelle
from mesures.turpe.charge import par_dix_minutes
from mesures.turpe.etude import Etude, SiteEtudie
from mesures.turpe.formules import FORMULES, Souscription, TurpeError, souscrire
from points.regles import horaires
from portal import paris

TODAY = dt.date(2026, 3, 1)
YEAR = Periode(dt.date(2025, 1, 1), dt.date(2026, 1, 1))
GRID = grilles.livre().grille(TODAY)
NIGHT, PEAK = horaires.parse("22h-6h"), horaires.parse("9h-11h ; 18h-20h")


def site(code, power, **more):
    hta = code.startswith("HTA")
    plain = Calendrier(NIGHT, saisons=True, dimanche_creux=hta)
    fixed = replace(plain, pointe=PEAK) if hta else plain
    return SiteEtudie(souscrire(FORMULES[code], Decimal(power)), fixed, plain, **more)


def hourly(watts, days=YEAR):
    """`watts` takes the local time at which an hour starts."""
    runs = []
    for day in days:
        start, hours = paris.midnight(day), Periode.of_day(day).minutes // 60
        times = [(start + 60 * n * MINUTE).astimezone(paris.PARIS) for n in range(hours)]
        runs.append(Run(start, 60, list(map(watts, times)), []))
    return runs


def study(site, runs=(), bareme=None, **more):
    """With a curve, the ledger's part is its energy; without, 24 kWh a day. Neither has classes."""
    by_day = {run.jour: sum(run.valeurs) for run in runs} or dict.fromkeys(YEAR, 24_000)
    months = [
        MoisEtudie(m, {}, sum(by_day.get(day, 0) for day in m), sum(day in by_day for day in m))
        for m in YEAR.months()
    ]
    year = Annee(months, sum(by_day.values()) * 365 / len(by_day), len(by_day), courbe=runs, **more)
    return Etude(bareme or grilles.livre(), TODAY, site, year)


def option(etude, code):
    return next(each for each in etude.options if each.formule.code == code)


def classe_at(time, hta):
    """The tariff's calendar, written apart from the code under test."""
    sunday = hta and time.weekday() == 6
    if hta and not sunday and time.month in (12, 1, 2) and time.hour in (9, 10, 18, 19):
        return "P"
    off_peak = sunday or not 6 <= time.hour < 22
    return ("HC" if off_peak else "HP") + ("B" if 4 <= time.month <= 10 else "H")


def brute_force(formule, samples, candidates):
    """The least that power and overruns cost, from the tariff's formulas as they are published."""
    prices = [float(GRID.coefficient(f"{formule.code}.puissance.{c}")) for c in formule.classes]
    overrun = {}
    for classe, price in zip(formule.classes, prices, strict=True):
        for power in candidates:
            months = samples[classe].values()
            if formule.unite == "kVA":
                cost = 12.41 * sum(w > 930 * power for month in months for w in month)
            else:
                squares = (sum(6 * max(0, w / 1000 - power) ** 2 for w in m) for m in months)
                cost = 0.04 * price * sum(map(sqrt, squares))
            overrun[classe, power] = cost
    return min(
        sum(b * (high - low) for b, low, high in zip(prices, (0, *powers), powers, strict=False))
        + sum(overrun[pair] for pair in zip(formule.classes, powers, strict=True))
        for powers in combinations_with_replacement(candidates, len(prices))
        if formule.unite == "kW" or powers[-1] >= 37
    )


@pytest.mark.parametrize("seed", range(8))
def test_no_powers_are_cheaper_than_those_found(seed):
    rng, hta = random.Random(seed), seed % 2 == 0
    low, high = (1, 12) if hta else (32, 43)
    shapes = defaultdict(lambda: (rng.uniform(low, high), rng.choice([0.001, 0.004, 0.05])))
    samples = defaultdict(lambda: defaultdict(list))

    def watts(time):
        classe = classe_at(time, hta)
        top, rate = shapes[classe]
        kva = rng.uniform(low, top) if rng.random() < rate else low
        if (value := int(kva * (1000 if hta else 930))) > low * 900 and (kva > low or not hta):
            samples[classe][time.month].append(value)
        return value

    etude = study(site("HTALU5" if hta else "BTSUPCU4", 60), hourly(watts))
    assert len(etude.options) == 2
    for each in etude.options:
        found = each.montants["puissance"] + each.montants["depassement"]
        best = brute_force(each.formule, samples, range(low, high + 1))
        assert float(found) == pytest.approx(best, abs=0.0051)
        assert souscrire(each.formule, each.souscription.par_classe) == each.souscription


def assert_optimal(solve, tables, floors):
    def cost(powers):
        return sum(table[power] for table, power in zip(tables, powers, strict=True))

    allowed = [
        powers
        for powers in combinations_with_replacement(range(7), len(tables))
        if all(power >= floor for power, floor in zip(powers, floors, strict=False))
    ]
    found = tuple(solve([table.__getitem__ for table in tables], floors[: len(tables)], 6))
    assert found in allowed
    assert cost(found) == min(map(cost, allowed))


TABLES = st.lists(st.lists(st.integers(-9, 9), min_size=7, max_size=7), min_size=1, max_size=5)
FLOORS = st.lists(st.sampled_from([0, 0, 0, 1, 3, 6]), min_size=5, max_size=5)


@given(TABLES, FLOORS)
def test_the_general_solver_matches_brute_force(tables, floors):
    assert_optimal(optimum.cheapest, tables, floors)


@given(TABLES, FLOORS)
def test_the_convex_solver_matches_brute_force(slopes, floors):
    tables = [[sum(sorted(each)[:power]) for power in range(7)] for each in slopes]
    assert_optimal(optimum.cheapest_convex, tables, floors)


def one_spike(time):
    return 80_000 if (time.month, time.day, time.hour) == (1, 15, 12) else 46_500


def test_a_rare_spike_is_accepted_and_priced_unless_a_breaker_would_trip():
    runs = hourly(one_spike)
    best = option(study(site("BTSUPCU4", 90), runs), "BTSUPCU4")
    assert (best.souscription.texte, best.heures_depassement) == ("50\xa0kVA", 1)
    assert best.montants["depassement"] == Decimal("12.41")
    for each in study(site("BTSUPCU4", 90, disjoncteur=True), runs).options:
        assert (each.souscription.texte, each.heures_depassement) == ("87\xa0kVA", 0)


def test_powers_stay_within_the_connection():
    etude = study(site("BTSUPCU4", 42, raccordement=48), hourly(one_spike))
    assert max(power for each in etude.options for power in each.souscription.puissances) <= 48


def test_a_summer_of_curve_lowers_nothing_in_winter():
    summer = Periode(dt.date(2025, 4, 1), dt.date(2025, 11, 1))
    etude = study(site("BTSUPCU4", 90), hourly(lambda time: 20_000, summer))
    assert {each.souscription.texte for each in etude.options} == {"90\xa0kVA"}
    assert sum(etude.actuel.energies_kwh.values()) == pytest.approx(175_200, abs=40)
    warnings = conseil.avertissements(etude, conseil.conseil_of(etude))
    assert "214 jours sur 365" in warnings[0].replace("\xa0", " ")
    assert not conseil.fiable(etude)


def test_a_mobile_peak_is_priced_only_once_its_days_are_known():
    runs = hourly(lambda time: 100_000)
    etude = study(site("HTACU5", 120), runs)
    assert [formule.code for formule in etude.ecartees] == ["HTACUPM5", "HTALUPM5"]
    assert "2024-2025 et 2025-2026" in etude.ecartees[FORMULES["HTACUPM5"]]
    days = {2024: {dt.date(2025, 1, 14): ((420, 900), (1080, 1200))}, 2025: {}}
    etude = study(site("HTACU5", 120), runs, replace(grilles.livre(), pointes_mobiles=days))
    mobile, fixed = option(etude, "HTALUPM5").energies_kwh, option(etude, "HTALU5").energies_kwh
    assert (mobile["P"], fixed["P"]) == (1000, 78 * 400)
    assert sum(mobile.values()) == sum(fixed.values()) == 876_000


def test_reactive_energy_is_charged_above_its_threshold_in_winter_peak_hours():
    active, reactive = hourly(lambda time: 100_000), hourly(lambda time: 50_000)
    etude = study(site("HTACU5", 120), active, courbe_reactive=reactive)
    # 129 days that are not Sundays, 16 hours each, 10 kvar over the threshold.
    assert etude.actuel.montants["reactif"] == round(129 * 16 * 10 * Decimal("0.0244"), 2)


def test_five_minute_steps_are_averaged_over_the_clocks_ten():
    start = paris.midnight(TODAY)
    run = Run(start + 5 * MINUTE, 5, [10, 20, 40, None, 50, None, None], [])
    assert par_dix_minutes(run) == Run(start, 10, [10, 30, 50, None], [])


def household(power=9, peak=5200, jours=365, hiver=151, phase=None, **more):
    appels = (
        Appels(PointeAnnuelle(peak, "VA"), jours, hiver, phase, 365 if phase else 0)
        if peak
        else None
    )
    etude = study(site("BTINFCU4", power, **more), appels=appels)
    return etude, {
        each.formule.code: float(each.souscription.puissances[0]) for each in etude.options
    }


def test_a_household_gets_the_smallest_power_that_held_its_peak():
    etude, powers = household()
    assert powers == {"BTINFCU4": 6, "BTINFMU4": 6, "BTINFLU": 5.2}
    assert etude.economie(option(etude, "BTINFCU4")) == 3 * Decimal("10.11")
    assert etude.essayer(souscrire(FORMULES["BTINFCU4"], Decimal(5))).disjoncte
    assert household(triphase=True, phase=2600)[1]["BTINFCU4"] == 8
    assert set(household(communicant=False)[1]) == {"BTINFCUST", "BTINFMUDT", "BTINFLU"}
    with pytest.raises(TurpeError, match="fermée à ce point"):
        etude.essayer(Souscription(FORMULES["BTSUPCU4"], (Decimal(40),) * 4))


@pytest.mark.parametrize(
    "doubt",
    [{"peak": None}, {"jours": 200}, {"hiver": 120}, {"triphase": True}, {"triphase": None}],
)
def test_no_power_is_lowered_on_peaks_that_may_be_missing(doubt):
    etude, powers = household(**doubt)
    assert set(powers.values()) == {9}
    warnings = conseil.avertissements(etude, conseil.conseil_of(etude))
    assert any("Aucune baisse de puissance" in text for text in warnings)


def test_a_peak_above_the_subscription_is_advised_more_power_and_no_saving():
    etude, powers = household(power=6, peak=8100)
    advice = conseil.conseil_of(etude)
    assert (advice.action, powers["BTINFCU4"]) == ("renforcer", 9)
    assert advice.economie < 0
    etude, powers = household(power=36, peak=37_000)
    assert (conseil.conseil_of(etude).action, powers) == ("renforcer", {})


def test_a_recent_change_is_pointed_out():
    etude, _ = household(puissance_modifiee_le=dt.date(2025, 9, 1))
    assert "01/09/2026" in conseil.hypotheses(etude, conseil.conseil_of(etude))[-1]


def test_a_saving_that_the_cta_undoes_is_not_advised():
    # At this load, long use wins by less than the tax on its dearer power.
    def watts(time):
        return 46_500 if time.hour == 12 else 14_000

    etude = study(site("BTSUPCU4", 50), hourly(watts))
    cheapest = etude.options[0]
    assert 1 < etude.economie(cheapest) < cheapest.montants["cta"] - etude.actuel.montants["cta"]
    assert conseil.conseil_of(etude).action == "conserver"


def test_the_classes_shown_add_up_to_the_year():
    etude = study(site("BTINFCU4", 6))
    quarters = dict.fromkeys(etude.actuel.energies_kwh, Decimal("10.4"))
    etude.actuel = replace(etude.actuel, energies_kwh=quarters)

    assert [row.energie_kwh for row in tableaux.par_classe(etude, etude.actuel)] == [11, 11, 10, 10]
