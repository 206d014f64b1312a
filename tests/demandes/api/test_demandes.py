import pytest

from demandes import etats
from demandes.models import Demande
from portal.audit.models import Evenement
from portal.sandbox.omega import catalogue
from tests.support.demandes import VISITE, brouillon, chf, envoyee, jour
from tests.support.jobs import run_jobs
from tests.support.people import api_client, autoriser

URL = "/api/v1/demandes/"


def post(client, url, body=None):
    return client.post(url, {} if body is None else body, format="json")


def test_a_partner_goes_from_a_draft_to_an_effective_switch(sandbox, partenaire):
    client = api_client(partenaire)
    created = post(client, URL, {"pce": catalogue.CRENEAUX})
    url = created["Location"]
    assert (created.status_code, created.json()["actions"]) == (
        201,
        ["modifier", "verifier", "abandonner"],
    )
    assert post(client, f"{url}verifier/").json()["code"] == "autorisation_requise"
    autoriser(partenaire, catalogue.CRENEAUX, client_nom="FICTIVE Camille")

    def act(action, body=None):
        queued = post(client, f"{url}{action}/", body)
        assert (queued.status_code, queued.json()["en_cours"]) == (202, True)
        run_jobs()
        return client.get(url).json()

    assert act("verifier")["recevabilite"]["prestations"] == ["1", "3"]
    incomplete = post(client, f"{url}envoyer/")
    assert (incomplete.status_code, incomplete.json()["erreurs"][0]["code"]) == (400, "requis")
    filled = client.patch(url, chf(catalogue.CRENEAUX, **VISITE), format="json").json()
    assert filled["controles"] == {"erreurs": [], "avertissements": []}
    assert "autres_creneaux" in act("envoyer", {"version": filled["version"]})["actions"]
    creneau = act("autres_creneaux", {"sens": "suivant"})["creneaux"][0]
    assert act("proposer_creneau", creneau)["rendez_vous"]["confirme"] is False
    booked = act("accepter_rdv")["rendez_vous"]
    assert (booked["date"], booked["confirme"]) == (creneau["date"], True)

    done = post(client, f"{url}constater_effet/", {"date": str(jour(0)), "confirmer": True}).json()
    assert (done["etat"], done["actions"]) == ("effective", [])
    operations = {each["operation"] for each in client.get(f"{url}historique/").json()["results"]}
    assert {"CreerDemandeCHF", "AccepterRdv"} < operations


BODY = {"date": str(jour(30)), "plage": "DM", "sens": "suivant", "situation": "non_creee"}


def test_what_is_not_in_actions_is_a_409_and_a_404_for_another_partner(
    sandbox, partenaire, autre_partenaire
):
    demande = envoyee(partenaire)
    ours, theirs, url = api_client(partenaire), api_client(autre_partenaire), f"{URL}{demande.pk}/"
    allowed = ours.get(url).json()["actions"]
    assert allowed == ["constater_effet", "constater_annulation"]

    for action in etats.HUMAINES:
        method, route = ("patch", url) if action == "modifier" else ("post", f"{url}{action}/")
        assert getattr(theirs, method)(route, BODY, format="json").status_code == 404
        if action not in allowed:
            refusal = getattr(ours, method)(route, BODY, format="json")
            assert (refusal.status_code, refusal.json()["code"]) == (409, "transition_interdite")
    assert theirs.get(URL).json()["results"] == []


def test_the_state_cannot_be_written(partenaire):
    url = f"{URL}{brouillon(partenaire).pk}/"

    assert (
        api_client(partenaire).patch(url, {"etat": "recevable"}, format="json").status_code == 400
    )


def test_controles_needs_no_operator_and_stores_nothing(conseiller, auditeur):
    body = {"tarif_actuel": "T1", "tarif": "T2", "frequence_releve": "MM"}
    answer = post(api_client(conseiller), f"{URL}controles/", body)

    assert answer.status_code == 200
    assert answer.json()["erreurs"] == [
        {"champ": "car_kwh", "code": "DEM_COH54", "message": "Le tarif change : indiquez la CAR."}
    ]
    assert [each["champ"] for each in answer.json()["avertissements"]] == ["frequence_releve"]
    assert not Demande.objects.exists()
    assert post(api_client(auditeur), f"{URL}controles/", body).status_code == 403


@pytest.mark.parametrize(
    "body",
    [
        r'{"nom": "\ud800", "\u0000": 1, "car_kwh": 1e300, "date_demandee": "9999-12-31"}',
        '{"cja_journalieres": [1], "pce": {}, "tarif": ["T1"], "contrat_signe_le": "0001-01-01"}',
    ],
)
def test_nonsense_is_explained(conseiller, body):
    client = api_client(conseiller)
    checked = client.post(f"{URL}controles/", body, content_type="application/json")

    assert (checked.status_code, bool(checked.json()["erreurs"])) == (200, True)
    assert client.post(URL, body, content_type="application/json").status_code == 400


def test_the_list_filters_is_journalled_and_costs_no_query_a_row(
    gestionnaire, django_assert_max_num_queries
):
    drafts = [brouillon(gestionnaire, catalogue.ordinary_pce(n)) for n in range(20)]
    client = api_client(gestionnaire)

    with django_assert_max_num_queries(8):
        assert len(client.get(URL, {"etat": "brouillon"}).json()["results"]) == 20
    assert Evenement.objects.get(action="demandes.lues").details["ids"] == [
        d.pk for d in drafts[::-1]
    ]
    assert [each["id"] for each in client.get(URL, {"pce": drafts[3].pce}).json()["results"]] == [
        drafts[3].pk
    ]
    assert client.get(URL, {"a_traiter": "true"}).json()["results"] == []


def test_a_replayed_answer_is_journalled_as_a_read(partenaire):
    api, key = api_client(partenaire), {"Idempotency-Key": "une-fois"}
    autoriser(partenaire, catalogue.GAZPAR)
    for reads in (1, 2):
        assert api.post("/api/v1/demandes/", chf(), headers=key).status_code == 201
        assert Evenement.objects.filter(action="demande.lue").count() == reads
    assert Demande.objects.count() == 1
