"""Aggregates, exports and the access rule on every reading route of a point."""

import datetime as dt
import tracemalloc

import pytest

from mesures import series
from mesures.periode import DAY, Periode
from mesures.qualite import Qualite
from mesures.samples import Dial, IndexReading
from mesures.series import SerieKey
from mesures.services import store
from points.services.autorisations import revoquer
from portal import paris
from portal.audit.models import Evenement
from portal.ui import spreadsheets
from tests.mesures.collecting import every_page
from tests.mesures.stored import (
    PRM,
    WEEK,
    authorised,
    csv_rows,
    get,
    known,
    put_curve,
    put_days,
    sheets,
)
from tests.support.curves import AUTUMN, flat, run
from tests.support.people import api_client, autoriser

ROUTES = ["series", "agregats", "synthese", "couverture", "export"]


@pytest.fixture
def point(partenaire):
    return authorised(partenaire)


@pytest.fixture
def api(partenaire):
    return api_client(partenaire)


def ask(client, route, **query):
    return client.get(f"/api/v1/points/{PRM}/{route}/", {"type": "COURBE"} | query)


def test_a_day_without_values_is_null_and_its_month_incomplete(api, point):
    put_curve(point, [each for each in flat(WEEK, 1000) if each.jour.day != 9])

    days = get(api, "agregats", type="COURBE")["results"]
    (month,) = get(api, "agregats", type="COURBE", maille="mois")["results"]

    assert [day["energie"] for day in days] == [24_000, None, *[24_000] * 5]
    assert (month["energie"], month["couverture"], month["complet"]) == (144_000, 0.857, False)


def test_voltages_and_peaks_have_no_energy(api, point):
    put_curve(point, flat(WEEK, 230), SerieKey("COURBE", "E"), "V")
    put_days(point, {WEEK.debut: 5000, WEEK.debut + DAY: 7000}, series.PMAX_QUOTIDIENNE)

    (volts,) = get(api, "agregats", type="COURBE", grandeur="E", maille="mois")["results"]
    (peak,) = get(api, "agregats", type="PMAX", maille="mois")["results"]

    assert (volts["energie"], volts["moyenne"]) == (None, 230)
    assert (peak["energie"], peak["moyenne"], peak["maximum"]) == (None, None, 7000)
    assert "energie" not in str(csv_rows(get(api, "export", type="COURBE", grandeur="E"))[0])
    assert [row["maximum_va"] for row in csv_rows(get(api, "export", type="PMAX"))] == [
        "5000",
        "7000",
    ]


def test_hours_come_in_pages_that_tile_the_period(api, point):
    periode = Periode(dt.date(2024, 1, 1), dt.date(2024, 4, 10))
    put_curve(point, flat(periode, 100, 60))

    query = {"type": "COURBE", "maille": "heure"}
    hours = every_page(api, f"/api/v1/points/{PRM}/agregats/", query)

    assert len(hours) == len({hour["debut"] for hour in hours}) == 100 * 24 - 1


def test_indexes_are_exported_and_aggregated_dial_by_dial(api, point):
    values = [(1000, 0), (1040, 0), (5, 2), (25, 0)]
    readings = [
        IndexReading(Dial("totalisateur"), paris.midnight(WEEK.debut + n * DAY), *value)
        for n, value in enumerate(values)
    ]
    store.store_indexes(point, series.INDEX, "Wh", readings)

    rows = csv_rows(get(api, "export", type="INDEX"))
    (month,) = get(api, "agregats", type="INDEX", maille="mois")["results"]
    (monthly,) = csv_rows(get(api, "export", type="INDEX", maille="mois"))

    assert [row["energie_wh"] for row in rows] == ["", "40", "", "20"]
    assert (month["energie"], month["complet"]) == (60, False)
    assert month["cadran"]["grille"] == monthly["grille"] == "totalisateur"


def test_a_period_of_indexes_ends_at_the_first_reading_after_it(api, point):
    readings = [
        IndexReading(Dial("totalisateur"), WEEK.start + hours * DAY / 24, hours)
        for hours in (4, 28, 40)
    ]
    store.store_indexes(point, series.INDEX, "Wh", readings)

    days = get(api, "agregats", type="INDEX", maille="jour", fin=WEEK.debut + DAY)["results"]

    assert [day["energie"] for day in days] == [24]


def test_excel_gets_the_prm_as_text_and_can_tell_october_s_two_hours_apart(api, point):
    night = run(AUTUMN, [100, None, 300, 400], 60)
    night.qualites[2] = Qualite("H", ec="1")
    put_curve(point, [night])

    (rows,) = sheets(get(api, "export", type="COURBE", format="xlsx")).values()

    assert {row["PRM"] for row in rows} == {PRM}
    assert [(row["Début"].hour, row["Fuseau du début"], row["Énergie (Wh)"]) for row in rows] == [
        (0, "UTC+2", 100),
        (1, "UTC+2", None),
        (2, "UTC+2", 300),
        (2, "UTC+1", 400),
        (3, "UTC+1", None),
    ]
    assert [row["Qualité"] for row in rows[2::2]] == ["Reconstituée, coupure", "Non transmise"]


def test_refuses_a_workbook_that_excel_could_not_open(api, point, monkeypatch):
    put_curve(point, flat(WEEK, 1))
    monkeypatch.setattr(spreadsheets, "XLSX_MAX_ROWS", 7 * 48 - 1)

    problem = ask(api, "export", format="xlsx").json()

    assert (problem["code"], "par heure" in problem["detail"]) == ("export_trop_grand", True)
    assert not Evenement.objects.filter(action="mesures.exportees").exists()


def test_an_export_s_memory_does_not_grow_with_its_length(api, point, monkeypatch):
    monkeypatch.setattr("mesures.selectors.sources.BATCH", 10)
    put_curve(point, flat(Periode(WEEK.debut, WEEK.debut + 150 * DAY), 1234))

    def peak(days):
        response = get(api, "export", type="COURBE", fin=WEEK.debut + days * DAY)
        tracemalloc.start()
        lines = sum(chunk.count(b"\n") for chunk in response.streaming_content)
        _, highest = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert lines > 47 * days
        return highest

    assert peak(150) < 1.5 * peak(30)


@pytest.mark.parametrize(
    ("query", "code"),
    [
        ({"type": "ENERGIE", "maille": "heure"}, "maille_impossible"),
        ({"type": "INDEX", "grandeur": "PMA", "maille": "jour"}, "maille_impossible"),
        ({"grandeur": "TOUT"}, "grandeur_unique"),
        ({"debut": "1950-01-01", "fin": "2024-01-01"}, "periode_trop_longue"),
        ({"debut": "0001-01-01"}, "requete_invalide"),
        ({"maille": "siecle"}, "requete_invalide"),
    ],
)
def test_names_what_is_wrong_with_a_query(api, point, query, code):
    for route in ("agregats", "export"):
        response = ask(api, route, **query)
        assert (response.status_code, response.json()["code"]) == (400, code)


@pytest.mark.parametrize("query", [{}, {"debut": "2199-12-31"}, {"fin": "1900-01-02"}])
@pytest.mark.parametrize("stored", [[], flat(WEEK, 1)])
def test_a_period_without_data_is_an_empty_answer(api, point, stored, query):
    put_curve(point, stored)

    assert {ask(api, route, **query).status_code for route in ROUTES} == {200}


def test_nothing_shows_from_before_the_customer_moved_in(api, partenaire):
    point = authorised(partenaire, titulaire_depuis=WEEK.fin - DAY)
    put_curve(point, [*flat(WEEK, 77_777)[:-1], *flat(WEEK, 100)[-1:]])
    put_days(point, dict.fromkeys(list(WEEK)[:-1], 77_777), series.PMAX_QUOTIDIENNE)

    for route in ROUTES:
        body = ask(api, route, debut=WEEK.debut).getvalue().decode()
        assert "77777" not in body
        assert "2024-01-14" in body


def test_each_route_follows_the_authorisation(api, partenaire, autre_partenaire):
    put_curve(known(partenaire), flat(WEEK, 100))
    autorisation = autoriser(partenaire, PRM)

    def statuses(client):
        return {ask(client, route).status_code for route in ROUTES}

    assert (statuses(api), statuses(api_client(autre_partenaire))) == ({200}, {404})
    reads = Evenement.objects.filter(action__startswith="mesures.", point=PRM)
    assert sorted(reads.values_list("action", "autorisation_id")) == [
        ("mesures.exportees", autorisation.pk),
        *[("mesures.lues", autorisation.pk)] * 4,
    ]
    revoquer(autorisation=autorisation, user=partenaire)
    assert statuses(api) == {403}


def test_the_measures_scope_does_not_open_the_curve(api, partenaire):
    point = authorised(partenaire, portees=["mesures"])
    put_curve(point, flat(WEEK, 100))
    put_days(point, dict.fromkeys(WEEK, 2400))

    found = get(api, "synthese")

    assert (found["energie"]["energie_wh"], found["pointe_w"], found["monotone"]) == (
        16_800,
        None,
        [],
    )
    assert [each["type"] for each in get(api, "series")["results"]] == ["ENERGIE"]
    assert ask(api, "agregats").status_code == ask(api, "export").status_code == 403
