import datetime as dt

import pytest

from mesures.models import Collecte
from points.models import Autorisation, Point
from points.services.autorisations import revoquer
from points.services.consultation import consulter
from portal.audit.models import Evenement
from portal.sandbox.sge import catalogue
from tests.mesures.collecting import ago, consulted, every_page
from tests.support.jobs import run_jobs
from tests.support.people import api_client, autoriser

PRM = catalogue.C5_BASE
POINT = f"/api/v1/points/{PRM}"


def week(**changes):
    return {"type": "COURBE", "grandeur": "PA", "debut": ago(7), "fin": ago(0)} | changes


@pytest.fixture
def api(sandbox, partenaire):
    consulted(partenaire, PRM)
    return api_client(partenaire)


def test_a_collection_from_request_to_report(api):
    started = api.post(
        f"{POINT}/collectes/", week(type=" energie ", grandeur="ea", debut=ago(2000))
    )
    assert (started.status_code, started.json()["etat"]) == (202, "en_attente")
    assert "36 mois" in started.json()["avis"][0]
    assert Collecte.objects.get().job.queue == "interactive"
    run_jobs()
    done = api.get(started["Location"]).json()
    assert (done["etat"], done["pourcentage"]) == ("terminee", 100)
    assert done["valeurs_recues"] == done["volets"][0]["jours_obtenus"] > 1090
    assert api.post(f"{started['Location']}annuler/").status_code == 409
    for query, count in [
        ({"etat": "terminee", "prm": f"{PRM[:4]} {PRM[4:]}"}, 1),
        ({"modifie_depuis": done["modifie_le"]}, 1),
        ({"etat": "echouee"}, 0),
    ]:
        assert len(every_page(api, "/api/v1/collectes/", query)) == count


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"grandeur": "PRI"}, "SGT4N8"),
        ({"corrigees": True}, "SGT4H2"),
        ({"pas": "P1D"}, "SGT441"),
        ({"type": "PMAX", "grandeur": "PMA", "pas": "PT30M"}, "SGT441"),
        ({"fin": ago(-2)}, "SGT4K1"),
        ({"fin": ago(7)}, "SGT4K4"),
        ({"debut": ago(900), "fin": ago(800)}, "SGT4L8"),
        ({"cadre_acces": "EST_TITULAIRE"}, "SGT4K2"),
        ({"grandeur": "EA"}, None),
        ({"debut": "0001-01-01"}, None),
    ],
)
def test_refusals_come_before_any_call(api, sandbox, changes, code):
    refused = api.post(f"{POINT}/collectes/", week(**changes))
    assert refused.status_code == (422 if code else 400)
    assert refused.json().get("code_operateur") == code
    assert not Collecte.objects.exists()


def test_injection_is_refused_first_once_enedis_has_refused_it(api, sandbox):
    def offered():
        return {key["sens"] for key in every_page(api, f"{POINT}/collectes/offre/")}

    started = api.post(f"{POINT}/collectes/", week(sens="INJECTION"))
    run_jobs()
    assert api.get(started["Location"]).json()["code_operateur"] == "SGT588"
    refused = api.post(f"{POINT}/collectes/", week(sens="INJECTION"))
    assert (refused.status_code, refused.json()["code_operateur"]) == (422, "SGT588")
    assert (offered(), len(sandbox.received("mesures"))) == ({"SOUTIRAGE"}, 1)
    api.post(f"{POINT}/actualiser/")
    assert offered() == {"SOUTIRAGE", "INJECTION"}


def test_a_curve_that_could_not_be_dated_is_not_asked_for(sandbox, conseiller):
    Point.objects.create(prm=PRM)
    autoriser(conseiller, PRM)
    refused = api_client(conseiller).post(f"{POINT}/collectes/", week())
    assert (refused.status_code, refused.json()["code"]) == (409, "segment_inconnu")


def test_enedis_own_refusal_ends_up_on_the_resource(sandbox, conseiller):
    prm = consulted(conseiller, catalogue.refusing_prm("SGT4M7", measures_only=True)).prm
    api = api_client(conseiller)
    started = api.post(f"/api/v1/points/{prm}/collectes/", week())
    run_jobs()
    done = api.get(started["Location"]).json()
    assert (done["etat"], done["code"], done["code_operateur"]) == (
        "echouee",
        "refus_operateur",
        "SGT4M7",
    )


def test_nothing_is_collected_or_read_without_an_authorisation(api, partenaire):
    api.post(f"{POINT}/collectes/", week())
    run_jobs()
    assert api.get(f"{POINT}/mesures/", week()).json()["results"]
    assert Evenement.objects.get(action="mesures.lues").portee == "courbe"
    revoquer(autorisation=Autorisation.objects.get(), user=partenaire)
    for refused in (
        api.get(f"{POINT}/mesures/", week()),
        api.get(f"{POINT}/collectes/offre/"),
        api.post(f"{POINT}/collectes/", week()),
        api.post(f"{POINT}/historique/"),
        api.put(f"{POINT}/suivi/", {"actif": True}),
    ):
        assert (refused.status_code, refused.json()["code"]) == (403, "autorisation_requise")


def test_another_organisation_sees_nothing(api, autre_partenaire):
    location = api.post(f"{POINT}/collectes/", week())["Location"]
    other = api_client(autre_partenaire)
    assert other.get(f"{POINT}/mesures/", week()).status_code == 404
    consulter(prm=PRM, user=autre_partenaire)
    assert other.get(f"{POINT}/mesures/", week()).status_code == 403
    assert other.get(location).status_code == other.post(f"{location}annuler/").status_code == 404
    assert every_page(other, f"{POINT}/collectes/") == every_page(other, "/api/v1/collectes/") == []


def test_history_asked_twice_is_one_collection_until_it_is_cancelled(api):
    first, second = (api.post(f"{POINT}/historique/")["Location"] for _ in range(2))
    assert first == second
    assert api.post(f"{first}annuler/").json()["etat"] == "annulee"
    assert api.post(f"{POINT}/historique/")["Location"] != first


def test_follow_and_offer(api):
    assert api.get(f"{POINT}/suivi/").json()["actif"] is False
    assert api.put(f"{POINT}/suivi/", {"actif": True}).json()["prochain_le"]
    assert api.put(f"{POINT}/suivi/", {"actif": False}).json()["actif"] is False
    offer = every_page(api, f"{POINT}/collectes/offre/")
    assert {api.post(f"{POINT}/collectes/", week(**key)).status_code for key in offer} == {202}


@pytest.mark.parametrize(("type", "limite"), [("COURBE", 500), ("INDEX", 25), ("ENERGIE", 2)])
def test_pages_of_any_size_list_the_same_measures_oldest_first(
    sandbox, conseiller, django_assert_max_num_queries, type, limite
):
    prm = consulted(conseiller, catalogue.C2).prm
    api, url = api_client(conseiller), f"/api/v1/points/{prm}/mesures/"
    asked = week(type=type, grandeur="EA" if type == "ENERGIE" else "TOUT", debut=ago(3))
    api.post(f"/api/v1/points/{prm}/collectes/", asked)
    run_jobs()
    with django_assert_max_num_queries(9):
        whole = api.get(url, asked).json()
    assert whole["next"] is None
    assert len(whole["results"]) > limite
    assert every_page(api, url, asked | {"limite": limite}) == whole["results"]
    starts = [dt.datetime.fromisoformat(each["debut"]) for each in whole["results"]]
    assert starts == sorted(starts)
    assert api.get(url, asked | {"curseur": "99999999-1"}).json()["code"] == "curseur_invalide"
