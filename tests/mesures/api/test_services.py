"""Billing history and access services, as a partner's program uses them."""

import pytest

from portal import paris
from portal.sandbox.sge import catalogue
from tests.support.jobs import run_jobs
from tests.support.people import api_client, autoriser

CAPTURED = "09111642617347"


def api_on(user, prm):
    autoriser(user, prm)
    api = api_client(user)
    assert api.post("/api/v1/points/", {"prm": prm}).status_code == 201
    return api, f"/api/v1/points/{prm}/"


def test_the_real_billing_capture(replay_sge, contrat, partenaire):
    api, point = api_on(partenaire, CAPTURED)
    assert api.get(f"{point}facturation/").json()["energie_kwh"] is None

    assert api.post(f"{point}facturation/actualiser/").status_code == 200

    history = api.get(f"{point}facturation/").json()
    rows = history["results"]
    assert (len(rows), sum(row["energie_kwh"] for row in rows)) == (16, 11_325)
    assert (history["energie_kwh"], history["next"]) == (11_325, None)
    assert rows[3].items() >= {
        ("debut", "2021-01-11"),
        ("fin", "2021-01-15"),
        ("classe", "BASE"),
        ("energie_kwh", 30),
        ("nature", "ESTI"),
        ("grille", "distributeur"),
    }


def test_cancelled_lines_stand_apart(judged_sandbox, partenaire):
    api, point = api_on(partenaire, catalogue.C5_NON_COMMUNICANT)
    history = api.post(f"{point}facturation/actualiser/").json()
    assert {row["statut"] for row in history["results"]} == {"INITIALE", "RECTIFIEE"}
    assert {row["statut"] for row in history["annulees"]} == {"ANNULEE"}
    assert {row["nature"] for row in history["results"]} == {"ESTI", "REGU"}


def test_services_from_order_to_stop(judged_sandbox, partenaire, autre_partenaire):
    api, point = api_on(partenaire, catalogue.C5_BASE)

    def follow(route, body):
        started = api.post(f"{point}services/{route}", body)
        assert (started.status_code, started.json()["etat"]) == (202, "en_attente")
        run_jobs()
        assert api.get(started["Location"]).json()["etat"] == "terminee"
        assert api_client(autre_partenaire).get(started["Location"]).status_code == 404
        rows = api.get(f"{point}services/").json()["results"]
        return {row["type"]: (row["etat"], row["publication"]) for row in rows}

    assert follow("", {"types": ["cdc", "IDX"]}) == {"CDC": ("ACTIF", ""), "IDX": ("ACTIF", "")}
    assert follow("options/", {"publications": {"IDX": "P1M"}})["IDX"] == ("ACTIF", "P1M")
    assert follow("arreter/", {"types": "IDX"}) == {"CDC": ("ACTIF", ""), "IDX": ("TERMINE", "")}
    assert api.post(f"{point}services/actualiser/").json()["opposition"] is None


@pytest.mark.parametrize(
    ("body", "champ"),
    [
        ({"types": []}, "types"),
        ({"types": ["COURBE"]}, "types.0"),
        ({"types": ["CDC"], "fin": str(paris.today())}, "fin"),
        ({"types": ["CDC"], "publications": {"IDX": "P1D"}}, "publications"),
        ({"types": ["ENERGIE"], "publications": {"ENERGIE": "P1D"}}, "publications"),
    ],
)
def test_a_bad_order_names_its_field(sandbox, contrat, partenaire, body, champ):
    api, point = api_on(partenaire, catalogue.C5_BASE)
    refused = api.post(f"{point}services/", body)
    assert (refused.status_code, refused.json()["erreurs"][0]["champ"]) == (400, champ)


def test_without_a_contract_both_are_off_with_a_message(sandbox, partenaire):
    api, point = api_on(partenaire, catalogue.C5_BASE)
    for route in ("facturation/actualiser/", "services/"):
        refused = api.post(point + route, {"types": ["CDC"]})
        assert refused.status_code == 503
        assert "SGE_CONTRAT_ID" in refused.json()["detail"]
