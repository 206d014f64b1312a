import io

import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from points.models import Autorisation
from points.services import autorisations
from portal.accounts.roles import Role
from portal.accounts.services import ensure_user
from portal.imports.models import Lot
from portal.imports.reading.table import Table
from portal.imports.rows import KINDS
from tests.support.imports import (
    GAS_HEADERS,
    HEADERS,
    as_csv,
    deposer,
    importer,
    pce,
    prm,
    site,
    sorts,
    switch,
)

NEW = "/imports/nouveau/points/"


@pytest.fixture
def client(client, gestionnaire):
    client.force_login(gestionnaire)
    return client


def download(client, url):
    return b"".join(client.get(url).streaming_content)


def test_pasted_cells_give_a_preview(client):
    pasted = as_csv(HEADERS, site(prm(1), "<b>Léa</b>"), site("12"), separator="\t").decode()
    page = client.post(NEW, {"cellules": pasted}, follow=True).text
    for expected in ("Importer 1 ligne", "&lt;b&gt;Léa", "Un PRM compte 14 chiffres"):
        assert expected in page


def test_an_unreadable_file_keeps_the_form_and_leaves_nothing(client):
    upload = SimpleUploadedFile("vide.csv", as_csv(HEADERS))
    page = client.post(NEW, {"fichier": upload, "client_nom": "Garage Noël"}).text
    assert "aucune ligne sous ses en-têtes" in page
    assert 'value="Garage Noël"' in page
    assert not Lot.objects.exists()


@pytest.mark.parametrize("format", ["xlsx", "csv"])
@pytest.mark.parametrize("nature", KINDS)
def test_every_column_of_a_template_is_recognised(client, nature, format):
    content = download(client, f"/imports/modele/{nature}/?format={format}")
    table = Table(io.BytesIO(content), KINDS[nature].columns)
    offered = [column.key for column in KINDS[nature].columns if column.in_template]
    assert (table.header.known, table.notices) == (offered, [])


def test_the_report_holds_the_rejected_rows_ready_to_import_again(client, gestionnaire):
    wrong = site("01234567890123", "=Léa", portees="tuot")
    lot = deposer(gestionnaire, as_csv(HEADERS, site(prm(1)), wrong))
    book = openpyxl.load_workbook(io.BytesIO(download(client, f"/imports/{lot.pk}/rejets/")))
    (row,) = book.active.iter_rows(min_row=2, values_only=True)
    assert row[:-1] == (*wrong, 3)
    assert "« tuot » est inconnu" in row[-1]
    report = download(client, f"/imports/{lot.pk}/rejets/?format=csv")
    again = deposer(gestionnaire, report.replace(b";tuot;", b";tout;"))
    assert (sorts(again), again.avis) == (["prete"], [])
    assert list(again.lignes.values_list("cellules__client_nom", "identifiant")) == [
        ("=Léa", "01234567890123")
    ]


@pytest.mark.parametrize("format", ["xlsx", "csv", "csv-standard"])
def test_the_lists_exports_import_back(client, gestionnaire, sandbox, format):
    sites = [site(prm(1)), site(prm(2)), site(prm(3), "Garage Noël")]
    importer(gestionnaire, as_csv(HEADERS, *sites))
    importer(gestionnaire, as_csv(GAS_HEADERS, switch(pce(1))), "demandes")
    garage = Autorisation.objects.get(client_nom="Garage Noël")
    autorisations.revoquer(autorisation=garage, user=gestionnaire)

    lot = deposer(gestionnaire, download(client, f"/autorisations/?export={format}"))
    assert sorts(lot) == ["rejetee", "rejetee", "deja_la", "deja_la"]
    assert "ne couvre que le gaz" in lot.lignes.get(numero=2).erreurs[0]
    assert lot.lignes.get(numero=3).erreurs[0].startswith("Révoquée le : ")

    communes = {"portees": "toutes", "signee_le": sites[0][3], "titulaire_depuis": sites[0][5]}
    exported = download(client, f"/points/?export={format}&tri=prm")
    lot = deposer(gestionnaire, exported, communes=communes | {"preuve_reference": "MANDAT-7"})
    assert sorts(lot) == ["deja_la", "deja_la", "rejetee"]

    exported = download(client, f"/demandes/?export={format}")
    assert sorts(deposer(gestionnaire, exported, "demandes")) == ["deja_la"]


def test_another_organisation_finds_no_such_import(client, gestionnaire):
    lot = deposer(gestionnaire, as_csv(HEADERS, site(prm(1))))
    client.force_login(ensure_user(username="x", role=Role.GESTIONNAIRE, organisation="Courtier"))
    for path in ("", "rejets/"):
        assert client.get(f"/imports/{lot.pk}/{path}").status_code == 404
    for path in ("lancer/", "verifier/", "envoyer/", "effacer/"):
        assert client.post(f"/imports/{lot.pk}/{path}").status_code == 404


def test_erasing_forgets_the_file(client, gestionnaire):
    lot = deposer(gestionnaire, as_csv(HEADERS, site(prm(1))))
    assert "Aucun import récent" in client.post(f"/imports/{lot.pk}/effacer/", follow=True).text


@pytest.mark.parametrize(("last", "label"), [(pce(2), "Importé"), ("12", "Avec des rejets")])
def test_the_list_says_how_each_import_ended(client, gestionnaire, last, label):
    importer(gestionnaire, as_csv(GAS_HEADERS, switch(pce(1)), switch(last)), "demandes")
    assert f">{label}</span>" in client.get("/imports/").text
