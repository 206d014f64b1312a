import datetime as dt
import hashlib

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import IntegrityError, transaction
from django.utils import timezone

from points import access, retention
from points.models import Autorisation, AutorisationPoint, Portee, Preuve
from points.services import autorisations
from portal import paris
from portal.audit.models import Evenement
from portal.sandbox.sge.catalogue import C5_BASE as PRM
from tests.support.people import api_client, autoriser, expirer

URL = "/api/v1/autorisations/"
PDF = b"%PDF-1.7 mandat"
SIRET = "12345678200010"


def days(count):
    return paris.today() + dt.timedelta(days=count)


def upload(api, pk, content=PDF, name="mandat.pdf"):
    fichier = SimpleUploadedFile(name, content, "application/pdf")
    return api.post(f"{URL}{pk}/preuve/", {"fichier": fichier}, format="multipart")


def test_declaring_cleans_what_was_typed_and_journals_no_name(partenaire, body):
    typed = {
        "points": ["10 000 000 000 001", "gi 123456", "10000000000001"],
        "client_siret": "123 456 782 00010",
        "client_nom": " Café\n du  Coin ",
    }
    response = api_client(partenaire).post(URL, body | typed)
    created = response.json()
    assert response.status_code == 201
    assert response["Location"].endswith(f"{URL}{created['id']}/")
    assert created["points"] == ["10000000000001", "GI123456"]
    assert (created["client_type"], created["client_siret"]) == ("entreprise", SIRET)
    assert (created["client_nom"], created["statut"]) == ("Café du Coin", "valide")
    assert created["preuve"] is created["remplacee_par"] is None
    entry = Evenement.objects.get(action="autorisation.declaree")
    assert entry.autorisation_id == created["id"]
    assert "Café" not in str(entry.details)


def test_each_flaw_is_refused_on_its_field(conseiller, body):
    api = api_client(conseiller)
    flaws = [
        ("points", []),
        ("points", ["123"]),
        ("points", ["3,00016E+13"]),
        ("portees", []),
        ("portees", ["tout"]),
        ("client_nom", " "),
        ("client_nom", "a\0b"),
        ("client_nom", "\u200b"),
        ("client_siret", "12345678200011"),
        ("preuve_reference", ""),
        ("signee_le", days(1)),
        ("titulaire_depuis", days(1)),
        ("titulaire_depuis", "0001-01-01"),
        ("expire_le", days(-3)),
        ("expire_le", "9999-12-31"),
    ]
    for field, value in flaws:
        response = api.post(URL, body | {field: value})
        assert response.status_code == 400, (field, value)
        assert response.json()["erreurs"][0]["champ"].startswith(field)
    assert (
        api.post(URL, body | {"client_type": "entreprise"}).json()["erreurs"][0]["champ"]
        == "client_siret"
    )
    assert not Autorisation.objects.exists()


def test_an_expired_one_is_recorded_and_opens_nothing(conseiller, body):
    response = api_client(conseiller).post(URL, body | {"expire_le": days(-1)})
    assert (response.status_code, response.json()["statut"]) == (201, "expiree")
    assert access.find(conseiller, PRM, Portee.MESURES) is None


def test_revoking_twice_keeps_the_first_reason(conseiller):
    url = f"{URL}{autoriser(conseiller, PRM).pk}/revoquer/"
    api = api_client(conseiller)
    first = api.post(url, {"motif": "Courrier du client"})
    again = api.generic("POST", url)
    assert (first.status_code, again.status_code) == (200, 200)
    assert again.json() == first.json()
    assert first.json()["motif_revocation"] == "Courrier du client"
    assert Evenement.objects.filter(action="autorisation.revoquee").count() == 1


@pytest.mark.parametrize("mistake", [False, True])
def test_a_newcomers_withdrawal_does_not_revive_the_last_occupants_consent(conseiller, mistake):
    old = autoriser(conseiller, PRM, signee_le=days(-100))
    newcomer = autoriser(conseiller, PRM, titulaire_depuis=days(-20))
    autorisations.revoquer(autorisation=newcomer, user=conseiller, saisie_erronee=mistake)
    assert access.find(conseiller, PRM, Portee.COURBE) == (old if mistake else None)


def test_a_renewal_supersedes_once_and_stays_with_its_organisation(partenaire, conseiller):
    old = autoriser(partenaire, PRM, "GI123456")
    api = api_client(conseiller)
    signed = {"signee_le": days(0), "expire_le": days(700), "preuve_reference": "M-2"}
    url = f"{URL}{old.pk}/renouveler/"
    assert api.post(url, signed | {"signee_le": days(-9)}).status_code == 400
    assert api.post(url, signed | {"signee_le": days(-1), "expire_le": days(-1)}).status_code == 400
    new = api.post(url, signed).json()
    assert (new["points"], new["remplace"]) == ([PRM, "GI123456"], old.pk)
    assert access.find(partenaire, PRM, Portee.COURBE).pk == new["id"]
    replaced = api.get(f"{URL}{old.pk}/").json()
    assert (replaced["statut"], replaced["remplacee_par"]) == ("remplacee", new["id"])
    assert api.post(url, signed).status_code == 409
    assert api.post(f"{URL}{old.pk}/revoquer/").json()["code"] == "autorisation_remplacee"


def test_a_rival_finds_nothing(partenaire, autre_partenaire, body):
    pk = autoriser(partenaire, PRM).pk
    upload(api_client(partenaire), pk)
    rival = api_client(autre_partenaire)
    responses = [
        rival.get(f"{URL}{pk}/"),
        rival.get(f"{URL}{pk}/preuve/"),
        rival.post(f"{URL}{pk}/revoquer/"),
        rival.post(f"{URL}{pk}/renouveler/", body),
        upload(rival, pk),
    ]
    assert {response.status_code for response in responses} == {404}
    assert rival.get(URL, {"q": PRM}).json()["results"] == []


def test_a_proof_is_typed_by_content_hashed_and_served_as_a_download(conseiller, auditeur):
    pk = autoriser(conseiller, PRM).pk
    api, png = api_client(conseiller), b"\x89PNG\r\n\x1a\n image"
    assert api.get(f"{URL}{pk}/preuve/").status_code == 404
    stored = upload(api, pk, png, "scan signé.html").json()
    assert (stored["nom_fichier"], stored["type_mime"]) == ("scan signé.png", "image/png")
    assert stored["sha256"] == hashlib.sha256(png).hexdigest()
    assert upload(api, pk, png).json() == stored
    assert upload(api, pk).status_code == 409
    response = api_client(auditeur).get(f"{URL}{pk}/preuve/", HTTP_ACCEPT="image/png")
    assert response.content == png
    assert response["Content-Disposition"].startswith("attachment")
    assert Evenement.objects.get(action="preuve.lue").user == auditeur


def test_other_files_are_refused(conseiller, settings):
    settings.PREUVE_MAX_MB = 1
    pk, api = autoriser(conseiller, PRM).pk, api_client(conseiller)
    full = PDF.ljust(1024 * 1024)
    refused = {
        b"<svg/>": "type_de_fichier",
        b"<html>%PDF-1.7": "type_de_fichier",
        full + b" ": "fichier_trop_gros",
        b"": "empty",
    }
    for content, code in refused.items():
        assert upload(api, pk, content).json()["erreurs"][0]["code"] == code
    assert upload(api, pk, full).status_code == 201


def test_the_database_keeps_it_as_recorded(conseiller):
    autorisation = autoriser(conseiller, PRM)
    upload(api_client(conseiller), autorisation.pk)

    def refused(change):
        with pytest.raises(IntegrityError, match="never"), transaction.atomic():
            change()

    rows = Autorisation.objects.all()
    for edit in (
        {"expire_le": days(999)},
        {"client_nom": "Autre"},
        {"portees": []},
        {"nombre_points": 2},
        {"motif_revocation": "x"},
        {"revoquee_le": timezone.now(), "signee_le": days(-50)},
    ):
        refused(lambda edit=edit: rows.update(**edit))
    refused(rows.delete)
    refused(lambda: autorisation.points.create(identifiant="GI123456"))
    refused(lambda: autorisation.points.update(identifiant="GI123456"))
    refused(autorisation.points.all().delete)
    refused(lambda: Preuve.objects.update(contenu=b"autre"))
    refused(Preuve.objects.all().delete)
    autorisations.revoquer(autorisation=autorisation, user=conseiller)
    refused(lambda: rows.update(revoquee_le=None))
    refused(lambda: rows.update(motif_revocation="autre"))


def test_erasure_alone_deletes_one(conseiller, body):
    old = autorisations.declarer(user=conseiller, fichier=SimpleUploadedFile("m", PDF), **body)
    new = autorisations.renouveler(autorisation=old, user=conseiller, **body)
    retention.delete_autorisations([old.pk])
    assert list(Autorisation.objects.values_list("pk", "remplace")) == [(new.pk, None)]
    assert (AutorisationPoint.objects.count(), Preuve.objects.count()) == (1, 0)
    with pytest.raises(IntegrityError, match="never deleted"), transaction.atomic():
        new.delete()


def test_filters(conseiller, body):
    api = api_client(conseiller)
    named = api.post(URL, body | {"client_siret": SIRET}).json()["id"]
    soon = autoriser(conseiller, "GI123456", expire_le=days(30)).pk
    expired = autoriser(conseiller, "GI000001")
    expirer(expired)

    def found(**query):
        return [each["id"] for each in api.get(URL, query).json()["results"]]

    for typed in ("eloise LOEUV", "LŒUVRE", "123 456 782 00010", PRM, "mandat-7"):
        assert found(q=typed) == [named], typed
    assert found(q="':* & !") == []
    assert found(statut="bientot") == found(point="gi 123456") == [soon]
    assert found(statut="expiree") == [expired.pk]
    assert found(statut="valide", portee="courbe") == [soon]
    since = timezone.now().isoformat()
    upload(api, named)
    assert found(modifie_depuis=since) == [named]
