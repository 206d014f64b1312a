"""From an address to a year's consumption, and what the billing and services tabs look like."""

import re

from playwright.sync_api import expect

from mesures.services import acces
from points.services import communes
from points.services.consultation import consulter
from portal.sandbox import clock
from portal.sandbox.sge import catalogue, directory, series
from tests.support.browser import log_in, look_at, screenshot
from tests.support.jobs import run_jobs
from tests.support.people import autoriser


def test_from_an_address_to_the_annual_consumption_of_an_old_meter(
    page, sandbox, contrat, worker, conseiller
):
    point = catalogue.find(catalogue.C5_NON_COMMUNICANT)
    where = point.adresse
    file = f"Code postal;Code INSEE;Commune\n{where.code_postal};{where.insee};{where.commune}"
    communes.charger(content=file.encode(), user=None)
    worker.start()
    log_in(page, conseiller)

    page.goto("/")
    page.get_by_role("link", name="Trouver un point").first.click()
    page.get_by_label("Nom de famille").fill(directory.occupant(point)[:4].lower())
    page.get_by_label("Adresse").fill(f"{where.voie.lower()} à {where.commune.title()}")
    page.get_by_label("Adresse").press("Enter")
    expect(page.get_by_role("heading", name="1 point trouvé")).to_be_visible()
    look_at(page, "prospect")
    page.get_by_role("button", name="Choisir").click()

    page.get_by_role("button", name="Enregistrer une autorisation").click()
    page.get_by_label("Nom du client").fill("Camille Exemple")
    page.get_by_label("Titulaire depuis").fill("2015")
    page.get_by_label("Référence de la preuve").fill("Appel enregistré n° 12")
    page.get_by_role("button", name="Enregistrer l’autorisation").click()

    expect(page.get_by_text(re.compile(r"Autorisation n°\s\d+ enregistrée"))).to_be_visible()
    expect(page.get_by_text(re.compile("Point actualisé|voyez l’onglet"))).to_have_count(0)
    annual = page.get_by_role("region", name="Consommation annuelle")
    expect(annual).to_contain_text("Heures creuses", timeout=60_000)
    screenshot(page, "prospect-annuelle")
    shown = int(re.sub(r"\D", "", annual.locator(".figure-value").inner_text()))
    today = clock.today()
    used = sum(series.energy(point, day) for day in clock.days(today - 365 * clock.DAY, today))
    # The bills end up to two months ago, on an estimate.
    assert abs(shown - used / 1000) < 0.1 * shown
    assert not sandbox.received("mesures")

    page.get_by_role("link", name="Facturation").click()
    expect(page.get_by_role("row").filter(has_text="Annulée").first).to_be_visible()
    look_at(page, "facturation")


def test_the_files_of_a_service_are_chosen_in_a_dialog(page, sandbox, contrat, conseiller):
    autoriser(conseiller, catalogue.C5_BASE)
    point = consulter(prm=catalogue.C5_BASE, user=conseiller)
    acces.commander(user=conseiller, point=point, types=["CDC", "IDX", "ENERGIE"])
    run_jobs()
    acces.arreter(user=conseiller, point=point, types=["IDX"])
    run_jobs()
    log_in(page, conseiller)
    page.goto(f"/points/{point.prm}/services/")

    page.get_by_role("button", name="Fichiers").click()
    page.get_by_label("Mesures brutes").select_option("P1D")
    page.get_by_role("button", name="Enregistrer", exact=True).click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    run_jobs()

    expect(page.get_by_role("cell", name="Chaque jour")).to_be_visible(timeout=15_000)
    look_at(page, "services")
