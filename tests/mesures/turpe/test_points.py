"""Studies, rankings and summaries of sandbox points, under the access rule."""

import datetime as dt
from decimal import Decimal

import pytest

from mesures import retention, series
from mesures.models import Economie, GrilleTurpe
from mesures.periode import DAY, Periode
from mesures.services import classement
from points.models import Portee
from points.services.consultation import consulter
from portal import paris
from portal.audit.models import Evenement
from portal.compliance import erasure
from portal.jobs.models import Job
from portal.sandbox.sge import catalogue
from tests.mesures.stored import csv_rows, get, put_curve, put_days
from tests.support.curves import flat
from tests.support.jobs import run_jobs
from tests.support.people import api_client, autoriser, expirer

pytestmark = pytest.mark.usefixtures("sandbox", "grid_in_force")
HOUSE, FLAT, C4, C2 = catalogue.C5_HC, catalogue.C5_BASE, catalogue.C4, catalogue.C2
NAME = "Atelier <Fictif>"


def year():
    return Periode(paris.today() - 366 * DAY, paris.today() - DAY)


def site(user, prm, **autorisation):
    autorisation = autoriser(user, prm, **{"client_nom": NAME} | autorisation)
    return consulter(prm=prm, user=user), autorisation


def house(user, prm=HOUSE, peak=5200, **autorisation):
    point, autorisation = site(user, prm, **autorisation)
    put_days(point, dict.fromkeys(year(), 24_000))
    put_days(point, dict.fromkeys(year(), peak), series.PMAX_QUOTIDIENNE)
    return autorisation


def workshop(user, prm=C4, watts=46_500, **autorisation):
    point, autorisation = site(user, prm, **autorisation)
    put_curve(point, flat(year(), watts, pas=60))
    return autorisation


def ranked(user, **query):
    answer = api_client(user).get("/api/v1/turpe/economies/", query).json()
    return [each["prm"] for each in answer["results"]]


def rank(user, **body):
    started = api_client(user).post("/api/v1/turpe/classements/", body)
    assert started.status_code == 202, started.content
    run_jobs()
    return api_client(user).get(started["Location"]).json()


def test_a_c4_is_priced_as_the_calculator_prices_its_year(conseiller):
    workshop(conseiller)
    api = api_client(conseiller)
    study = get(api, "turpe", C4, formule="btsuplu4", puissances="49/50/50/60")
    assert study["actuel"]["puissances"] == {"HPH": 66, "HCH": 66, "HPB": 84, "HCB": 84}
    assert [each["formule"] for each in study["options"]] == ["BTSUPLU4", "BTSUPCU4"]
    assert set(study["options"][0]["puissances"].values()) == {50}
    assert (study["jours_mesures"], study["couverture_courbe"], study["fiable"]) == (365, 1, True)
    assert study["essai"]["heures_depassement"] == 16 * sum(
        d.month not in range(4, 11) for d in year()
    )
    today = paris.today()
    for option in (study["actuel"], *study["options"], study["essai"]):
        names = ("formule", "puissances", "energies_kwh", "heures_depassement")
        body = {name: option[name] for name in names} | {"debut": today, "fin": today + 365 * DAY}
        priced = api.post("/api/v1/turpe/", body).json()
        assert (priced["total"], priced["cta"]) == (option["total"], option["cta"])
        assert Decimal(option["economie"]) + Decimal(option["total"]) == Decimal(
            study["actuel"]["total"]
        )
    annual = get(api, "synthese", C4)["annuelle"]["energie_wh"] / 1000
    assert sum(study["actuel"]["energies_kwh"].values()) == pytest.approx(annual, abs=0.01)
    assert sum(month["energie_kwh"] for month in study["mois"]) == pytest.approx(annual, abs=0.01)
    scopes = Evenement.objects.filter(action__in=["point.lu", "mesures.lues"], point=C4)
    assert {Portee.DONNEES_CONTRACTUELLES, Portee.COURBE} <= {each.portee for each in scopes}
    for wrong in ({"puissances": "60/50/50/60"}, {"puissances": "60/70"}, {"formule": "HTACU5"}):
        assert api.get(f"/api/v1/points/{C4}/turpe/", wrong).status_code == 400


def test_hta_and_households_get_the_formulas_that_they_may_take(conseiller):
    workshop(conseiller, C2, 600_000), house(conseiller, FLAT, 4100)
    hta, small = (get(api_client(conseiller), "turpe", prm) for prm in (C2, FLAT))
    assert {each["formule"] for each in hta["options"]} == {"HTACU5", "HTALU5"}
    assert all("pointe mobile" in each["motif"] for each in hta["ecartees"])
    assert [(each["formule"], max(each["puissances"].values())) for each in small["options"]] == [
        ("BTINFMU4", 5),
        ("BTINFCU4", 5),
        ("BTINFLU", 4.1),
    ]
    assert any("heures creuses du point ne sont pas connues" in t for t in small["avertissements"])


def test_what_is_missing_is_named(conseiller, client):
    def refusal():
        answer = api_client(conseiller).get(f"/api/v1/points/{HOUSE}/turpe/")
        assert answer.json()["detail"][-20:] in client.get(f"/points/{HOUSE}/turpe/").text.replace(
            "\xa0", " "
        )
        return answer.status_code, answer.json()["code"]

    client.force_login(conseiller)
    consulter(prm=HOUSE, user=conseiller)
    assert refusal() == (403, "autorisation_requise")
    autoriser(conseiller, HOUSE, portees=[Portee.DONNEES_CONTRACTUELLES])
    assert refusal() == (403, "autorisation_requise")
    autoriser(conseiller, HOUSE)
    assert refusal() == (409, "contrat_inconnu")
    point = consulter(prm=HOUSE, user=conseiller)
    assert refusal() == (409, "mesures_insuffisantes")
    put_days(point, dict.fromkeys(year(), 24_000))
    GrilleTurpe.objects.update(debut=paris.today() - DAY, dernier_jour=paris.today() - DAY)
    assert refusal() == (400, "grille_inconnue")


def test_a_study_reads_no_curve_without_its_scope_and_nothing_before_the_move_in(
    conseiller, partenaire
):
    workshop(conseiller)
    since = paris.today() - 31 * DAY
    scopes = [Portee.DONNEES_CONTRACTUELLES, Portee.MESURES]
    point, _ = site(partenaire, C4, portees=scopes, titulaire_depuis=since)
    put_days(point, {day: 24_000 if day >= since else 999_000 for day in year()})
    study = get(api_client(partenaire), "turpe", C4)
    assert (study["jours_mesures"], study["energie_kwh"], study["pointe"]) == (30, 8760, None)
    assert study["actuel"]["heures_depassement"] is None
    assert all(each["puissances"]["HCB"] == 84 for each in study["options"])


def test_sites_are_ranked_by_saving_and_exported(conseiller, client, monkeypatch):
    monkeypatch.setattr(classement, "BATCH", 2)
    customer = workshop(conseiller).client
    house(conseiller, client=customer), site(conseiller, C2, client=customer)
    house(conseiller, FLAT, peak=7000, client_nom="Camille Exemple")
    job = rank(conseiller, client=customer.pk)
    assert (job["etat"], job["message"]) == ("terminee", "2 sites chiffrés, 1 site sans mesures.")
    assert ranked(conseiller) == [C4, HOUSE]
    rank(conseiller)
    assert ranked(conseiller, client=customer.pk) == [C4, HOUSE]
    assert ranked(conseiller, conseil="renforcer") == [FLAT]

    api, url, rows = api_client(conseiller), "/api/v1/turpe/economies/?limite=1", []
    while url:
        page = api.get(url).json()
        rows, url = rows + page["results"], page["next"]
    assert [row["prm"] for row in rows] == [C4, HOUSE, FLAT]
    assert rows[0]["economie"] == get(api, "turpe", C4)["conseil"]["economie"]

    client.force_login(conseiller)
    exported = csv_rows(client.get("/turpe/?export=csv-standard"))
    assert [row["Économie (€ HT/an)"] for row in exported] == [row["economie"] for row in rows]
    assert exported[0]["Client"] == NAME
    assert Evenement.objects.filter(action="economie.lue", point=FLAT, canal="web").count() == 1


def test_a_stored_saving_is_shown_only_under_the_consent_that_it_was_drawn_from(
    conseiller, partenaire, autre_partenaire
):
    first = house(partenaire)
    site(autre_partenaire, HOUSE)
    rank(partenaire)
    assert [ranked(user) for user in (partenaire, autre_partenaire)] == [[HOUSE], []]
    expirer(first)
    assert ranked(partenaire) == []
    autoriser(partenaire, HOUSE, portees=[Portee.DONNEES_CONTRACTUELLES, Portee.COURBE])
    assert ranked(partenaire) == []
    autoriser(partenaire, HOUSE)
    assert ranked(partenaire) == [HOUSE]
    today = paris.today()
    autoriser(partenaire, HOUSE, client_nom="Autre", signee_le=today, titulaire_depuis=today)
    assert ranked(partenaire) == []


def test_erasure_takes_the_savings(conseiller, partenaire):
    theirs = house(partenaire)
    site(conseiller, HOUSE)
    rank(partenaire), rank(conseiller)
    expirer(theirs)
    erasure.erase_point(HOUSE, [theirs.pk], by=None)
    assert Economie.objects.get().organisation == conseiller.organisation
    retention.erase(HOUSE, None, dt.date(2010, 1, 1))
    assert Economie.objects.exists()
    retention.erase(HOUSE, None, year().debut + DAY)
    assert not Economie.objects.exists()


def test_a_ranking_is_not_started_twice(conseiller):
    assert classement.classer(user=conseiller) == classement.classer(user=conseiller)
    assert Job.objects.count() == 1


def test_the_api_gives_a_summary_that_needs_no_other_file(conseiller, partenaire):
    customer = workshop(conseiller).client
    house(conseiller, client=customer), site(conseiller, C2, client=customer)
    api = api_client(conseiller)
    one = api.get(f"/api/v1/points/{C4}/turpe/synthese/", HTTP_ACCEPT="text/html").text
    assert "Atelier &lt;Fictif&gt;" in one
    assert "@page" in one
    assert "href=" not in one
    for query in ({"client": customer.pk}, {"prm": f"{HOUSE}, {C4[:7]} {C4[7:]},{C2}"}):
        several = api.get("/api/v1/turpe/synthese/", query).text
        assert several.count("<article") == 3
        assert "Sites non chiffrés" in several
    assert Evenement.objects.filter(action="synthese.editee", point=C4).count() == 3
    stranger = api_client(partenaire)
    assert stranger.get("/api/v1/turpe/synthese/", {"client": customer.pk}).status_code == 404
    assert stranger.get("/api/v1/turpe/synthese/", {"prm": C4}).status_code == 400
    too_many = ",".join(map(catalogue.ordinary_prm, range(101)))
    assert api.get("/api/v1/turpe/synthese/", {"prm": too_many}).json()["code"] == "trop_de_sites"
