"""The adviser's whole path, from the login page to the load curve."""

import datetime as dt

from playwright.sync_api import expect

from portal import paris
from portal.audit.models import Evenement
from portal.sandbox.sge import catalogue, series
from tests.support.browser import screenshot

PASSWORD = "un mot de passe d’essai"
# Each step is drawn as two corners.
PLOTTED_WATTS = """() => Chart.getChart(document.querySelector("[data-trace=courbe] canvas"))
    .data.datasets[1].data.filter((_, corner) => corner % 2 === 0).map(({ y }) => y)"""


def test_from_a_spaced_prm_to_its_curve(page, sandbox, worker, conseiller):
    prm, yesterday = catalogue.C5_BASE, paris.today() - dt.timedelta(days=1)
    conseiller.set_password(PASSWORD)
    conseiller.save()
    worker.start()

    page.goto("/")
    page.locator("[name=login]").fill("conseiller")
    page.locator("[name=password]").fill(PASSWORD)
    page.get_by_role("button", name="Se connecter").click()
    page.get_by_role("link", name="Consulter un PRM").first.click()
    page.get_by_label("PRM", exact=True).fill(f" {prm[:4]} {prm[4:9]}\xa0{prm[9:]} ")
    page.get_by_role("button", name="Consulter chez Enedis").click()
    expect(page.locator("address")).to_contain_text(catalogue.find(prm).adresse.voie)
    expect(page.locator(".figures")).not_to_contain_text("Puissance souscrite")

    page.get_by_role("button", name="Enregistrer une autorisation").click()
    page.get_by_label("Nom du client").fill("Camille Exemple")
    page.get_by_label("Titulaire depuis").fill(f"{yesterday - dt.timedelta(days=13):%d/%m/%Y}")
    page.get_by_label("Référence de la preuve").fill("Appel enregistré n° 12")
    page.get_by_role("button", name="Enregistrer l’autorisation").click()
    expect(page.locator(".figure").first).to_contain_text("Puissance souscrite 6 kVA")
    screenshot(page, "parcours-fiche")

    tabs = page.get_by_role("navigation", name="Rubriques du point")
    tabs.get_by_role("link", name="Collectes").click()
    page.get_by_role("button", name="Tout l’historique").click()
    collecte = page.get_by_role("region", name="Collecte n°").first
    expect(collecte).to_contain_text("Terminée", timeout=60_000)

    tabs.get_by_role("link", name="Consommation").click()
    chart = page.locator("[data-trace=courbe]")
    expect(chart.locator("[data-resume]")).to_contain_text("kWh")
    screenshot(page, "parcours-courbe")
    chart.get_by_role("button", name="Jour", exact=True).click()
    expect(chart.get_by_role("button", name="Jour", exact=True)).to_have_attribute(
        "aria-pressed", "true"
    )
    expect(chart).not_to_have_attribute("aria-busy", "true")
    half_hours = page.evaluate(PLOTTED_WATTS)
    assert sum(half_hours) / 2 == series.energy(catalogue.find(prm), yesterday)

    first, *later = Evenement.objects.filter(action="soap.appel").order_by("pk")
    assert first.autorisation_id is None
    assert {call.portee for call in later} == {"donnees_contractuelles", "mesures", "courbe"}
    assert all(call.autorisation_id and call.user == conseiller for call in later)
