"""Whatever the meter does, a figure is the truth or says that it is not complete."""

import random

import pytest

from mesures.periode import DAY, Periode
from tests.mesures.ledger.meters import Meter

SEEDS = 200


def periods(meter, count=6):
    dice, days = random.Random(0), [*meter.periode, meter.periode.fin]
    day = dice.choice(days[:-1])
    pairs = [sorted(dice.sample(days, 2)) for _ in range(count)]
    return [meter.periode, Periode(day, day + DAY), *(Periode(*pair) for pair in pairs)]


def check(meter):
    """Says how many totals and splits were complete, each of which is then the truth."""
    book, complete = meter.ledger(), [0, 0]
    # An index in kilowatt-hours is out by up to one, on each dial, wherever its days begin or end.
    rounded = "rounding" in meter.faults or {"dips", "odd hours"} <= meter.faults
    slack = 8000 if rounded else 0

    def true(total, *classes):
        return pytest.approx(meter.wh(total.debut, total.fin, classes), abs=slack)

    for periode in periods(meter):
        total, split, reseau = book.total(periode), book.repartition(periode), book.reseau(periode)
        whole = round(total.integrale / 60)
        assert sum(reseau.wh.values()) + sum(reseau.sans_classe_wh.values()) == whole
        assert sum(book.total(part).integrale for part in periode.months()) == total.integrale
        assert all(day.integrale >= 0 for day in book.days(periode))
        if total.complet:
            assert whole == true(total), periode
            complete[0] += 1
        if split:
            assert split.pleines_wh + split.creuses_wh + split.autres_wh == whole
        if split and split.total.complet:
            assert split.creuses_wh == true(split.total, "HCH", "HCB"), periode
            assert split.pleines_wh == true(split.total, "HPH", "HPB"), periode
            complete[1] += 1
        if reseau.exact:
            assert all(wh == true(total, code) for code, wh in reseau.wh.items() if code != "P")
    return complete


def test_every_figure_is_the_truth_or_marked_incomplete():
    totals = splits = 0
    for seed in range(SEEDS):
        meter = Meter(seed)
        if seed % 2:  # The indexes then have less behind them.
            meter = Meter(seed, meter.faults | {"no curve", "no energy"})
        try:
            found = check(meter)
        except AssertionError as error:
            error.add_note(f"Meter({seed}), with {sorted(meter.faults)}")
            raise
        totals, splits = totals + found[0], splits + found[1]

    # Calling everything incomplete would pass too.
    assert min(totals, splits) > SEEDS * 8 / 2


def test_two_calendars_on_the_same_dials_leave_the_season_to_the_date():
    assert check(Meter(1084))[0]


@pytest.mark.parametrize("seed", [4213, 4369, 4854, 5179, 5391, 5895, 6050, 6365, 6406, 7370])
def test_a_calendar_that_leaves_or_returns_unseen_gives_no_figure_as_sure(seed):
    faults = Meter(seed).faults | {"calendar", "lost days", "no curve", "no energy"}
    meter = Meter(seed, faults)
    assert "frozen" in faults
    assert any(day.estimated for day in meter.ledger().all_days)
    check(meter)


@pytest.mark.parametrize("seed", [1806, 1826, 2882, 4162, 4480, 4512])
def test_a_replaced_calendar_does_not_answer_for_a_reading_that_the_current_one_lacks(seed):
    faults = Meter(seed).faults | {"calendar", "frozen", "lost dials", "no curve", "no energy"}

    assert check(Meter(seed, faults))[0]


@pytest.mark.parametrize(
    "faults",
    [
        ["calendar", "frozen", "nameless", "meter", "leaps", "lost days", "lost dials"],
        ["calendar", "no curve", "no energy", "no totaliser", "no distributor"],
        ["lost days", "no curve", "no energy"],
        ["rounding", "no curve", "no energy", "no totaliser"],
    ],
)
def test_what_one_source_lacks_another_gives(faults):
    for seed in range(8):
        meter = Meter(seed, faults)
        assert meter.ledger().total(meter.periode).complet, seed
        check(meter)
