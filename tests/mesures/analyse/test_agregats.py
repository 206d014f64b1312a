import datetime as dt

import pytest
from hypothesis import given

from mesures.analyse import agregats
from mesures.analyse.agregats import Maille
from mesures.analyse.distribution import Distribution
from mesures.analyse.somme import additionner, common_step
from mesures.periode import Periode
from tests.support.curves import AUTUMN, SPRING, clock_change_curves, flat, run, watt_minutes

JOUR = dt.date(2024, 1, 10)


def hours(runs, jour):
    return list(agregats.group(agregats.hour_pieces(runs), Maille.HEURE, Periode.of_day(jour)))


@pytest.mark.parametrize(("jour", "count"), [(SPRING, 23), (JOUR, 24), (AUTUMN, 25)])
def test_a_day_has_its_real_number_of_hours(jour, count):
    found = hours(flat(Periode.of_day(jour), 1000), jour)

    assert [(hour.energie, hour.complet) for hour in found] == [(1000, True)] * count


def test_a_gap_is_null_and_a_partial_hour_says_so():
    first, second, third, *_ = hours([run(JOUR, [600, None, None, None, 0, 0])], JOUR)

    assert (first.energie, first.moyenne, first.couverture) == (300, 600, 0.5)
    assert (second.energie, second.maximum, second.complet) == (None, None, False)
    assert (third.energie, third.maximum, third.complet) == (0, 0, True)


def test_a_sample_across_two_hours_is_shared():
    first, second, *_ = hours([run(JOUR, [600], pas=60, minute=20)], JOUR)

    assert (first.energie, second.energie) == (400, 200)


def test_base_load_weighs_by_time_not_by_sample():
    # The low values are a quarter of the samples but only 3 % of the time.
    distribution = Distribution([run(JOUR, [500] * 23, 60), run(JOUR, [10] * 8, 5, 1380)])

    assert distribution.talon() == 500
    assert distribution.monotone()[0] == (0, 500)
    assert distribution.monotone()[-1] == (1420 / 60, 10)


def test_no_value_gives_no_distribution():
    distribution = Distribution([run(JOUR, [None])])

    assert (distribution.talon(), distribution.monotone()) == (None, [])


@pytest.mark.parametrize(("steps", "step"), [([10], 10), ([10, 15], 30), ([5, 60], 60), ([], 60)])
def test_common_step(steps, step):
    assert common_step(steps) == step


def test_sums_sites_of_different_steps():
    runs = [run(JOUR, [100, 200, 300, 100, 100, 100], 10), run(JOUR, [1000, 3000], 15)]

    first, second, third, *_ = additionner(runs, Periode.of_day(JOUR), 30, sites=2)

    assert (first.moyenne, first.complet) == (2200, True)
    assert (second.moyenne, second.couverture) == (100, 0.5)
    assert third.moyenne is None


@given(clock_change_curves())
def test_summing_conserves_energy(drawn):
    periode, runs = drawn

    slots = list(additionner(runs + runs, periode, 30, sites=2))

    assert sum(slot.integrale for slot in slots) == 2 * watt_minutes(runs)
    assert (slots[0].debut, slots[-1].fin) == (periode.start, periode.end)
