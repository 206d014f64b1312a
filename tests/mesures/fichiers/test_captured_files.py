"""Each file in ../shared/captures gives its right answer through the API."""

from collections import Counter

import pytest

from tests.mesures.collecting import every_page
from tests.support.people import api_client, autoriser
from tests.support.published import upload

METER = "09111642617347"
KEYS = [
    "000102030405060708090a0b0c0d0e0f:f0e0d0c0b0a090807060504030201000",
    "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f",
]


@pytest.fixture
def load(shared, settings, conseiller):
    settings.SGE_FILES_KEYS = KEYS

    def load(pattern, *prms):
        autoriser(conseiller, *prms)
        [path] = (shared / "captures").glob(pattern)
        report = upload(conseiller, path.read_bytes(), path.name)
        assert (report["etat"], report["points_charges"]) == ("terminee", len(prms)), report
        client = api_client(conseiller)
        return lambda prm, route, **query: every_page(
            client, f"/api/v1/points/{prm}/{route}/", query
        )

    return load


@pytest.mark.parametrize("name", ["*R63_*.csv", "*R63B*.zip"])
def test_curve(load, name):
    samples = load(f"files-constructed/{name}", METER)(METER, "mesures", type="COURBE")
    first = samples[0]
    assert (first["debut"], first["fin"], first["valeur"]) == (
        "2022-02-02T00:00:00+01:00",
        "2022-02-02T00:30:00+01:00",
        476,
    )
    assert (len(samples), sum(each["valeur"] for each in samples) / 2) == (48, 20_681)


@pytest.mark.parametrize(
    ("name", "type", "value"),
    [("*R65*.json", "ENERGIE", 20_681), ("*R65*.zip", "ENERGIE", 20_681), ("*R66*", "PMAX", 3817)],
)
def test_daily_values(load, name, type, value):
    [day] = load(f"files-constructed/{name}", METER)(METER, "mesures", type=type)
    assert (day["debut"], day["valeur"]) == ("2022-02-02T00:00:00+01:00", value)


def test_indexes(load):
    prms = "99103630318530", "99331145115979"
    read = load("files/R64.json", *prms)
    first, second = (
        {
            (each["cadran"]["grille"], each["cadran"]["classe"]): each["valeur"]
            for each in read(prm, "mesures", type="INDEX")
        }
        for prm in prms
    )
    assert len(first) + len(second) == 13
    distributor = sum(value for (grid, _), value in first.items() if grid == "distributeur")
    assert first["totalisateur", ""] == distributor == 11_444_177
    assert first["fournisseur", "BASE"] == 3_602_078
    assert (second["fournisseur", "HP"], second["fournisseur", "HC"]) == (26_419_967, 21_258_445)


def test_billed_periods_of_a_meter_read_by_hand(load):
    prm = "99224295862625"
    periods = load("files/R67-non-communicating.json", prm)(prm, "facturation")
    assert (len(periods), periods[0]["debut"], periods[-1]["fin"]) == (
        24,
        "2023-06-27",
        "2026-05-05",
    )
    assert (sum(each["energie_kwh"] for each in periods), periods[-1]["energie_kwh"]) == (
        3239,
        -150,
    )


def test_billed_periods_across_a_change_of_calendar(load):
    prm, by_class = "99054135750249", Counter()
    for each in load("files/R67-calendar-change.json", prm)(prm, "facturation"):
        by_class[each["classe"]] += each["energie_kwh"]
    assert by_class == {"BASE": 196, "HPH": 841, "HCH": 261, "HPB": 310, "HCB": 101}
