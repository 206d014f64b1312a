"""Twenty switches, from a spreadsheet to the billing export."""

import csv

import pytest
from playwright.sync_api import expect

from demandes.models import Demande
from portal.sandbox.omega import catalogue
from tests.support.browser import (
    PHONE,
    away,
    log_in,
    look_at,
    screenshot,
)
from tests.support.demandes import enregistree, verifiee
from tests.support.imports import GAS_HEADERS, as_xlsx, day, pce, switch
from tests.support.jobs import run_jobs

PCES = [pce(n) for n in range(20)]


@pytest.fixture(autouse=True)
def _patient():
    expect.set_options(timeout=30_000)


def press(page, name):
    page.get_by_role("button", name=name).click()
    page.wait_for_load_state()


def upload(page, *rows):
    file = {"name": "gaz.xlsx", "mimeType": "application/octet-stream", "buffer": as_xlsx(*rows)}
    page.get_by_label("Fichier XLSX ou CSV").set_input_files(file)


def test_twenty_switches_from_a_spreadsheet_to_billing(page, sandbox, gestionnaire):
    log_in(page, gestionnaire)
    rows = [switch(each, car="", tarif_actuel="T2") for each in PCES]
    for number, row in enumerate(rows):
        row[3:5] = f"Fictive {number}", day(0)
    page.goto("/imports/nouveau/demandes/")
    upload(page, GAS_HEADERS, *rows)
    for step in ("aperçu", "Importer", "Vérifier 20"):
        with page.expect_navigation():
            press(page, step)
        with away(page):
            run_jobs()
    press(page, "Envoyer 20")
    with page.expect_navigation():
        page.get_by_role("dialog").get_by_role("button", name="Envoyer 20").click()
    run_jobs()
    assert len(sandbox.omega.creations()) == 20

    page.goto("/demandes/")
    expect(page.get_by_role("link", name="Prises d’effet à constater")).to_contain_text("20")
    page.get_by_role("link", name="Importer des prises d’effet").click()
    page.wait_for_load_state()
    upload(
        page, ["PCE", "Date d’effet", "Index"], *([p, day(0), 1000 + n] for n, p in enumerate(PCES))
    )
    expect(page.get_by_text("20 lignes lues")).to_be_visible()
    look_at(page, "chf-effets")
    press(page, "Constater 20")
    expect(page.get_by_text("20 prises d’effet constatées")).to_be_visible()
    look_at(page, "chf-facturation")

    page.get_by_text("Exporter").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV pour un programme").click()
    exported = csv.DictReader(download.value.path().read_text().splitlines())
    columns = ("Numéro OMEGA", "Référence", "Client", "Index de départ (m³)")
    held = {each.pce: each for each in sandbox.omega.creations()}
    assert {row["PCE"]: [row[name] for name in columns] for row in exported} == {
        p: [held[p].numero, held[p].reference, f"Anne Fictive {n}", str(1000 + n)]
        for n, p in enumerate(PCES)
    }


def test_a_phone_shows_a_request_at_once_and_three_clicks_record_twenty(page, gestionnaire):
    for each in PCES:
        enregistree(gestionnaire, each)
    log_in(page, gestionnaire)
    page.set_viewport_size(PHONE)
    page.goto("/demandes/")
    expect(page.locator("tbody .sur-mobile").first).to_be_in_viewport(ratio=1)
    expect(page.locator("tbody .sur-mobile").first).to_contain_text("Camille Fictive")
    look_at(page, "chf-echues")

    page.get_by_role("link", name="Prises d’effet à constater").click()
    page.wait_for_load_state()
    page.get_by_label("Cocher toute la page").check()
    screenshot(page, "chf-selection")
    press(page, "Constater la prise d’effet")

    expect(page.get_by_text("20 prises d’effet constatées")).to_be_visible()
    assert Demande.objects.filter(etat="effective").count() == 20


def test_an_adviser_hands_a_draft_to_the_gestionnaire(page, sandbox, conseiller, gestionnaire):
    demande = verifiee(conseiller, catalogue.GAZPAR)
    log_in(page, conseiller)
    page.goto(f"/demandes/{demande.pk}/saisie/recapitulatif/")
    screenshot(page, "chf-prete")
    press(page, "Déclarer prête à envoyer")
    expect(page.get_by_text("Il reste à un gestionnaire")).to_be_visible()

    log_in(page, gestionnaire)
    page.goto("/demandes/?etat=prete")
    expect(page.locator("tbody tr")).to_contain_text(["Envoyer"])
