import datetime as dt

import pytest

from mesures.analyse import index
from mesures.analyse.agregats import Maille
from mesures.analyse.index import GrilleLue, Index

START = dt.datetime(2024, 1, 30, 3, 24, 40, tzinfo=dt.UTC)


def readings(*days):
    """Each day gives a value, a `(value, iv)` pair, or a list of values read at one instant."""
    found = []
    for n, day in enumerate(days):
        for each in day if isinstance(day, list) else [day]:
            found.append(
                Index(START + dt.timedelta(days=n), *(each if isinstance(each, tuple) else [each]))
            )
    return found


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        pytest.param([100, 130, 130], [30, 0], id="plain"),
        pytest.param([100, [130, 130], 150], [30, 20], id="read in two contexts"),
        pytest.param([1000, (5, 2), 25], [None, 20], id="meter change"),
        pytest.param([1000, [0, 1050], 20], [50, 20], id="both meters read"),
        pytest.param([1000, 0, 1020, 1030], [None, None, 10], id="a fall that does not last"),
        pytest.param([100, (9999, 4), (7, 1), 160], [60], id="implausible readings"),
        pytest.param([100, (110, 8)], [10], id="an idle dial moved"),
    ],
)
def test_differences(days, expected):
    assert [step.valeur for step in index.avances(readings(*days))] == expected


def test_a_lone_zero_that_no_new_meter_explains_costs_only_that_reading():
    steps = index.avances(readings(5_000_000, 5_008_000, 0, 5_024_000), ceiling_w=45_000)

    assert [(step.valeur, step.anomalie) for step in steps] == [(8000, ""), (16_000, "saut")]


def test_a_total_across_a_meter_change_is_incomplete():
    cadran = index.lire("BASE", "", readings(1000, 1040, (5, 2), 25))

    assert (cadran.cumul.energie, cadran.cumul.complet) == (60, False)
    assert (cadran.ruptures, cadran.signales) == (1, 1)


def test_a_month_runs_from_reading_to_reading():
    january, february = index.by_bucket(index.avances(readings(0, 10, 30, 70)), Maille.MOIS)

    assert (january.energie, february.energie, january.fin) == (30, 40, february.debut)
    assert january.complet


@pytest.mark.parametrize(
    ("classes", "creuses_wh"),
    [(["BCHP", "BCHC", "RHC"], 20), (["P", "HPH", "HCH"], 10), (["BASE"], None),
     (["HP", "HC", "WE"], None)],
)  # fmt: skip
def test_off_peak_energy_needs_every_dial_placed(classes, creuses_wh):
    grille = GrilleLue("", "", "", [index.lire(code, "", readings(0, 10)) for code in classes])

    assert grille.creuses == (creuses_wh and 60 * creuses_wh)
