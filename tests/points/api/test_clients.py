import datetime as dt

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from points.models import Portee
from points.services import clients
from portal import paris
from tests.support.people import api_client, autoriser

CLIENTS, AUTORISATIONS = "/api/v1/clients/", "/api/v1/autorisations/"
A, B, PCE = "01000000000001", "01000000000002", "GI123456"
WAV = b"RIFF\x24\x00\x00\x00WAVEfmt "


def test_a_declaration_names_its_customer_who_lists_it(partenaire, autre_partenaire, body):
    api = api_client(partenaire)
    signed = api.post(AUTORISATIONS, body | {"client_telephone": "06.39.98.00.01"}).json()
    url = f"{CLIENTS}{signed['client']}/"

    found = api.get(url).json()

    assert (found["nom"], found["telephone"]) == (body["client_nom"], "0639980001")
    assert (found["autorisations"], found["points"]) == ([signed["id"]], body["points"])
    assert api.get(CLIENTS).json()["results"] == [found]
    assert api.get(AUTORISATIONS, {"client": found["id"] + 1}).json()["results"] == []
    stranger = api_client(autre_partenaire)
    assert (stranger.get(url).status_code, stranger.get(CLIENTS).json()["results"]) == (404, [])
    assert stranger.post(AUTORISATIONS, body | {"client": found["id"]}).status_code == 400


def test_a_customer_s_id_stands_for_their_name(conseiller, body):
    api = api_client(conseiller)
    del body["client_nom"]
    assert "client_nom" in api.post(AUTORISATIONS, body).text
    created = api.post(CLIENTS, {"nom": "Garage Fictif", "siret": "000 000 000 00018"}).json()
    signed = api.post(AUTORISATIONS, body | {"client": created["id"]}).json()
    assert (signed["client_nom"], signed["client_type"]) == ("Garage Fictif", "entreprise")
    assert "déjà celui du client" in api.post(CLIENTS, {"nom": "X", "siret": created["siret"]}).text
    url = f"{CLIENTS}{created['id']}/"
    assert "téléphone" in api.patch(url, {"telephone": "06 39"}).text
    assert api.patch(url, {"email": " A@Example.org"}).json()["email"] == "a@example.org"


@pytest.mark.parametrize(
    "typed",
    ["coeur CRÈCHE", "+33 6 39 98 00 01", "01.99.00", "Z@example.org", "000 000 000 00018", A],
)
def test_a_customer_is_found_by_name_phone_email_siret_or_point(conseiller, typed):
    client = clients.creer(
        user=conseiller,
        nom="Crèche du Cœur",
        siret="00000000000018",
        telephone="0639980001",
        autre_telephone="0199000001",
        email="z@example.org",
    )
    autoriser(conseiller, A, client=client)
    clients.creer(user=conseiller, nom="Autre", telephone="0639980002", email="y@example.org")
    results = api_client(conseiller).get(CLIENTS, {"q": typed}).json()["results"]
    assert [each["id"] for each in results] == [client.pk]


def test_merge_and_split(conseiller):
    api, first, second = api_client(conseiller), autoriser(conseiller, A), autoriser(conseiller, B)
    url = f"{CLIENTS}{first.client_id}/"
    merged = api.post(f"{url}fusionner/", {"doublon": second.client_id}).json()
    assert merged["autorisations"] == [first.pk, second.pk]
    assert api.get(f"{CLIENTS}{second.client_id}/").json() == merged
    split = api.post(f"{url}scinder/", {"nom": "Autre", "autorisations": [second.pk]})
    assert (split.status_code, split.json()["points"]) == (201, [B])


def test_holder_since_takes_a_year_or_a_month_and_gas_does_without(conseiller, body):
    api = api_client(conseiller)
    for typed, day in (("2019", "2019-12-31"), (2019, "2019-12-31"), ("2020-02", "2020-02-29")):
        signed = api.post(AUTORISATIONS, body | {"titulaire_depuis": typed}).json()
        assert signed["titulaire_depuis"] == day
    del body["titulaire_depuis"]
    assert "titulaire_depuis" in api.post(AUTORISATIONS, body).text
    gas = api.post(AUTORISATIONS, body | {"points": [PCE], "portees": ["changement_fournisseur"]})
    assert gas.json()["titulaire_depuis"] is None
    renewal = {
        "signee_le": paris.today(),
        "expire_le": dt.date(2099, 1, 1),
        "preuve_reference": "M",
    }
    renew = f"{gas['Location']}renouveler/"
    assert api.post(renew, renewal | {"portees": Portee.values}).status_code == 400
    assert api.post(renew, renewal).json()["client"] == gas.json()["client"]


@pytest.mark.parametrize(("mode", "status"), [("oral", 201), ("signe", 400)])
def test_a_recording_proves_an_oral_consent_only(conseiller, body, mode, status):
    api = api_client(conseiller)
    signed = api.post(AUTORISATIONS, body | {"mode": mode})
    upload = {"fichier": SimpleUploadedFile("appel.bin", WAV)}
    assert signed.json()["mode"] == mode
    assert api.post(f"{signed['Location']}preuve/", upload, "multipart").status_code == status
