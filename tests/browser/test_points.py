"""The point's pages and the authorisation's, as their users see them."""

import datetime as dt

from playwright.sync_api import expect

from points.models import Autorisation
from points.services import consultation
from portal import paris
from portal.sandbox.sge import catalogue
from tests.support.browser import log_in, look_at, screenshot
from tests.support.people import autoriser

PDF = {"name": "mandat.pdf", "mimeType": "application/pdf", "buffer": b"%PDF-1.7 mandat"}


def test_a_large_sites_fact_sheet(page, sandbox, gestionnaire):
    autoriser(gestionnaire, catalogue.C2, expire_le=paris.today() + dt.timedelta(days=12))
    for prm in (catalogue.C5_HC, catalogue.C5_RESILIE, catalogue.C2):
        consultation.consulter(prm=prm, user=gestionnaire)
    sandbox.sge.change(catalogue.C2, puissance=900)
    log_in(page, gestionnaire)
    page.goto("/points/")
    look_at(page, "points")
    page.get_by_role("link", name=catalogue.C2).click()
    page.get_by_role("button", name="Actualiser").click()
    expect(page.locator(".timeline")).to_contain_text("900")
    look_at(page, "synthese")

    tabs = page.get_by_role("navigation", name="Rubriques du point")
    for name in ("Contrat", "Historique", "Autorisations", "Comptage"):
        tabs.get_by_role("link", name=name).click()
        expect(tabs.locator("[aria-current]")).to_have_text(name)
        screenshot(page, name.lower())
    look_at(page, "comptage")
    key = catalogue.POINTS[catalogue.C2].cle
    assert key not in page.content()
    page.get_by_role("button", name="Révéler la clé").first.click()
    expect(page.get_by_text(key)).to_be_visible()
    page.go_back()
    expect(tabs.locator("[aria-current]")).to_have_text("Autorisations")


def test_an_authorisation_from_the_form_to_its_revocation(page, sandbox, conseiller):
    log_in(page, conseiller)
    page.goto("/points/consulter/")
    page.get_by_label("PRM", exact=True).fill(catalogue.UNKNOWN)
    page.keyboard.press("Enter")
    expect(page.get_by_text("SGT401")).to_be_visible()
    look_at(page, "consulter")
    page.get_by_label("PRM", exact=True).fill(catalogue.C5_HC)
    page.keyboard.press("Enter")
    expect(page.get_by_text("Ces données demandent l’autorisation")).to_be_visible()
    screenshot(page, "sans-autorisation")

    page.get_by_role("button", name="Enregistrer une autorisation").click()
    page.get_by_label("Entreprise ou collectivité").check()
    page.get_by_label("Nom du client").fill("Boulangerie Fictive")
    page.get_by_label("SIRET").fill("123")
    page.get_by_label("Titulaire depuis").fill("1er mars 2020")
    page.get_by_label("Référence de la preuve").fill("M-1")
    page.get_by_label("Fichier de la preuve").set_input_files(PDF)
    with page.expect_popup() as popup:
        page.get_by_role("button", name="Formulaire à faire signer").click()
    expect(popup.value.locator("article")).to_contain_text("Boulangerie Fictive")
    look_at(popup.value, "formulaire")
    popup.value.close()
    page.get_by_role("button", name="Enregistrer l’autorisation").click()
    expect(page.locator("[data-form-errors]")).to_contain_text("Ce SIRET est incorrect")
    look_at(page, "declaration")
    page.get_by_label("SIRET").fill("123 456 782 00010")
    page.keyboard.press("Enter")
    expect(page.locator(".figures")).to_contain_text("Puissance souscrite")
    assert Autorisation.objects.get().preuve.nom_fichier == "mandat.pdf"
    screenshot(page, "avec-autorisation")

    page.goto("/autorisations/")
    look_at(page, "liste-autorisations")
    page.get_by_role("link", name="Boulangerie Fictive").click()
    expect(page.get_by_role("link", name="mandat.pdf")).to_be_visible()
    look_at(page, "autorisation")
    page.get_by_role("button", name="Révoquer", exact=True).click()
    page.get_by_label("Motif").fill("Retrait par courrier")
    page.get_by_role("button", name="Révoquer l’autorisation").click()
    expect(page.locator("h1")).to_contain_text("Révoquée")
    page.get_by_role("link", name=catalogue.C5_HC).click()
    expect(page.locator(".figures")).not_to_contain_text("Puissance souscrite")
