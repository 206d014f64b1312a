"""An adviser on the phone with a new customer, and a gestionnaire who tidies the records."""

import datetime as dt

from playwright.sync_api import expect

from demandes.services import preparation
from points.models import Autorisation, Client
from points.services import clients, consultation
from portal import paris
from portal.sandbox.sge import catalogue, series
from tests.browser.test_adviser import PLOTTED_WATTS
from tests.support.browser import log_in, look_at, screenshot
from tests.support.demandes import chf
from tests.support.people import autoriser


def test_from_a_new_customer_to_their_curve(page, sandbox, worker, conseiller):
    prm, yesterday = catalogue.C5_BASE, paris.today() - dt.timedelta(days=1)
    last_month = yesterday.replace(day=1) - dt.timedelta(days=1)
    worker.start()
    log_in(page, conseiller)
    page.goto("/clients/")
    page.get_by_role("link", name="Nouveau client").click()
    page.get_by_label("Nom du client").fill("Camille Exemple")
    page.get_by_label("Téléphone").first.fill("06 39 98 00 01")
    look_at(page, "client-nouveau")
    page.get_by_role("button", name="Créer le client").click()
    screenshot(page, "client-vide")

    page.get_by_role("link", name="Enregistrer une autorisation").click()
    expect(page.get_by_label("Nom du client")).to_be_hidden()
    page.get_by_label("PRM ou PCE").fill(prm)
    page.get_by_label("Titulaire depuis").fill(f"{last_month:%m/%Y}")
    page.get_by_label("Accord oral enregistré").check()
    expect(page.get_by_text("La référence de l’enregistrement")).to_be_visible()
    page.get_by_label("Référence de la preuve").fill("APPEL-12")
    look_at(page, "client-accord")
    page.get_by_role("button", name="Enregistrer l’autorisation").click()
    electricite = page.get_by_role("region", name="Électricité")
    expect(electricite).to_contain_text(catalogue.find(prm).adresse.voie)
    signed = Autorisation.objects.get()
    assert (signed.mode, signed.titulaire_depuis) == ("oral", last_month)

    electricite.get_by_role("link", name="Consommation").click()
    expect(page.locator(".subtitle")).to_contain_text("Camille Exemple")
    tabs = page.get_by_role("navigation", name="Rubriques du point")
    tabs.get_by_role("link", name="Collectes").click()
    page.get_by_role("button", name="Tout l’historique").click()
    collecte = page.get_by_role("region", name="Collecte n°").first
    expect(collecte).to_contain_text("Terminée", timeout=60_000)
    tabs.get_by_role("link", name="Consommation").click()
    chart = page.locator("[data-trace=courbe]")
    expect(chart.locator("[data-resume]")).to_contain_text("kWh", timeout=30_000)
    day = chart.get_by_role("button", name="Jour", exact=True)
    day.click()
    expect(day).to_have_attribute("aria-pressed", "true")
    expect(chart).not_to_have_attribute("aria-busy", "true")
    assert sum(page.evaluate(PLOTTED_WATTS)) / 2 == series.energy(catalogue.find(prm), yesterday)


def test_the_dialog_keeps_what_was_typed_and_offers_a_known_customer(page, sandbox, conseiller):
    known = clients.creer(user=conseiller, nom="Camille Exemple", telephone="0639980001")
    point = consultation.consulter(prm=catalogue.C5_HC, user=conseiller)
    log_in(page, conseiller)
    page.goto(point.get_absolute_url())
    opener = page.get_by_role("button", name="Enregistrer une autorisation")
    opener.click()
    page.get_by_label("Nom du client").fill("exemple cam")
    page.get_by_label("Titulaire depuis").fill("2019")
    page.get_by_label("Référence de la preuve").fill("M-1")
    expect(page.get_by_role("radio", name="Camille Exemple")).to_be_visible()
    look_at(page, "client-dialogue")
    page.keyboard.press("Escape")
    opener.click()
    page.get_by_role("radio", name="Camille Exemple").check()
    page.get_by_role("button", name="Enregistrer l’autorisation").click()
    expect(page.locator(".subtitle")).to_contain_text("Camille Exemple")
    assert known.autorisations.get().titulaire_depuis == dt.date(2019, 12, 31)

    page.goto("/autorisations/nouvelle/?points=GI123456")
    expect(page.get_by_label("Titulaire depuis")).to_be_hidden()
    page.get_by_label("Courbe de charge").check()
    expect(page.get_by_label("Titulaire depuis")).to_be_visible()


def test_a_duplicate_is_found_by_phone_and_merged(page, sandbox, gestionnaire):
    donnees = chf(nom="Exemple", telephone_portable="06 39 98 00 01", email="camille@example.org")
    draft = preparation.creer(user=gestionnaire, donnees=donnees)
    named = {"client_nom": "Camille Exemple", "mode": "oral"}
    autoriser(gestionnaire, draft.pce, portees=["changement_fournisseur"], **named)
    prms, soon = (catalogue.C5_HC, catalogue.C5_BASE), paris.today() + dt.timedelta(days=20)
    named |= {"mode": "electronique", "expire_le": soon}
    autoriser(gestionnaire, *prms, portees=["donnees_contractuelles", "mesures", "courbe"], **named)
    for prm in prms:
        consultation.consulter(prm=prm, user=gestionnaire)
    log_in(page, gestionnaire)
    page.goto("/clients/")
    look_at(page, "clients")
    page.get_by_label("Rechercher dans le portail").fill("+33 6 39 98 00 01")
    page.locator("#suggestions").get_by_role("link", name="Camille Exemple").click()
    page.get_by_role("link", name="fusionnez-les").click()
    page.get_by_role("radio", name="Camille Exemple").check()
    look_at(page, "client-fusion")
    page.get_by_role("button", name="Fusionner").click()
    page.get_by_role("dialog").get_by_role("button", name="Fusionner").click()
    expect(page.get_by_role("region", name="Électricité").get_by_role("listitem")).to_have_count(2)
    assert Client.objects.count() == 1
    page.reload()
    look_at(page, "client")
    page.get_by_text("Autres actions").click()
    page.get_by_role("link", name="Séparer deux clients").click()
    look_at(page, "client-scission")
