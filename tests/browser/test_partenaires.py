"""A gestionnaire rules on what partners declare."""

from playwright.sync_api import expect

from points import access
from points.models import Portee
from portal.demo.proof import fictitious_proof
from tests.support.browser import log_in, look_at
from tests.support.partenaires import declare, sur_validation

PRM, OTHER = "09111642617347", "30001642617347"


def test_a_gestionnaire_validates_a_declaration_and_settles_a_conflict(page, gestionnaire):
    partner = sur_validation()
    declare(gestionnaire, PRM, client_telephone="06 39 98 00 01")
    arrival = {"moved_in": 20, "signed": 10, "client_nom": "Billie Fictive", "mode": "signe"}
    theirs = declare(partner, PRM, fichier=fictitious_proof("Billie Fictive"), **arrival)
    unproved = declare(partner, OTHER, client_nom="Sacha Fictif")
    log_in(page, gestionnaire)
    page.goto("/")

    page.get_by_role("link", name="Partenaires", exact=True).click()
    look_at(page, "declarations")
    page.get_by_role("link", name="Billie Fictive").click()
    expect(page.get_by_alt_text("Aperçu de la preuve")).to_have_js_property(
        "naturalWidth", 1100, timeout=20_000
    )
    look_at(page, "examen")
    page.get_by_role("button", name="Valider").click()

    page.get_by_role("link", name="Sacha Fictif").click()
    expect(page.get_by_role("button", name="Valider")).to_have_count(0)
    page.get_by_role("button", name="Refuser", exact=True).click()
    page.get_by_label("Motif").fill("Le mandat manque.")
    page.get_by_role("button", name="Refuser la déclaration").click()
    expect(page.get_by_text("Aucune déclaration à valider")).to_be_visible()
    unproved.refresh_from_db()
    assert unproved.statut == "refusee"

    page.get_by_role("link", name="Conflits").click()
    look_at(page, "conflits")
    page.locator("tbody").get_by_role("link").click()
    look_at(page, "conflit")
    page.get_by_role("button", name="Confirmer l’emménagement").click()
    page.get_by_role("dialog").get_by_role("button", name="Confirmer").click()
    expect(page.get_by_text("Conflit tranché")).to_be_visible()
    assert access.find(gestionnaire, PRM, Portee.COURBE) == theirs
