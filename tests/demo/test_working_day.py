"""Each role's day on `portal demo`, in Chromium, from the login page on."""

import re

import pytest
from playwright.sync_api import expect

from portal.sandbox.sge import catalogue
from tests.support.archives import unzip
from tests.support.browser import look_at, open_page, screenshot

GESTIONNAIRE_ONLY = ("Conflits à trancher", "À contrôler sur OMEGA", "Rendez-vous à prendre")


@pytest.fixture
def desk(chromium, demo):
    """`desk("conseiller")` is that role's home page."""
    expect.set_options(timeout=60_000)
    with open_page(chromium, demo.url) as page:

        def arrive(role):
            page.goto("/")
            page.get_by_label("Identifiant").fill(role)
            page.get_by_label("Mot de passe").fill(demo.password)
            press(page, "Se connecter")
            expect(page.locator("h1")).to_contain_text("Bonjour")
            look_at(page, f"demo-accueil-{role}")
            return page

        yield arrive


def press(page, name):
    page.get_by_role("button", name=name).click()


def follow(page, name):
    page.get_by_role("link", name=name).first.click()
    page.wait_for_load_state()


def confirm(page, name):
    page.get_by_role("dialog").get_by_role("button", name=name).click()


def topic(page, title):
    return page.locator("section").filter(has=page.get_by_role("heading", name=title))


def take_up(page, title, name=None):
    page.goto("/")
    topic(page, title).locator("li").filter(has_text=name).get_by_role("link").first.click()
    page.wait_for_load_state()


def test_an_adviser_goes_from_a_new_customer_to_their_curve(desk):
    page = desk("conseiller")
    expect(topic(page, "Demandes à terminer")).to_contain_text("Charlie Ébauche")
    for title in GESTIONNAIRE_ONLY:
        expect(topic(page, title)).to_have_count(0)

    follow(page, "Clients")
    follow(page, "Nouveau client")
    page.get_by_label("Nom du client").fill("Ange Illustration")
    press(page, "Créer le client")
    follow(page, "Enregistrer une autorisation")
    page.get_by_label("PRM ou PCE").fill(catalogue.C5_HC)
    page.get_by_label("Titulaire depuis").fill("2020")
    page.get_by_label("Accord oral enregistré").check()
    page.get_by_label("Référence de la preuve").fill("APPEL-1")
    press(page, "Enregistrer l’autorisation")
    page.get_by_role("region", name="Électricité").get_by_role("link", name="Consommation").click()

    expect(page.locator(".subtitle")).to_contain_text("Ange Illustration")
    expect(page.locator(".repartition")).to_contain_text("Heures creuses")
    expect(page.locator("[data-trace=courbe] [data-resume]")).to_contain_text("kWh")
    screenshot(page, "demo-consommation")
    follow(page, "TURPE")
    expect(page.locator(".figure").first).to_contain_text("€")


def test_a_gestionnaire_empties_their_queue(desk):
    page = desk("gestionnaire")

    take_up(page, "Conflits à trancher")
    expect(page.locator("main")).to_contain_text("Claude Modèle")
    press(page, "Écarter l’emménagement")
    expect(page.get_by_text("Conflit tranché")).to_be_visible()

    take_up(page, "Déclarations à valider", "Andréa Maquette")
    press(page, "Valider")
    expect(page.get_by_role("link", name="Élie Brouillon")).to_be_visible()

    take_up(page, "Prêtes à envoyer", "Lou Prototype")
    follow(page, "Relire et envoyer")
    page.get_by_label("J’ai lu ces avertissements").check()
    press(page, "Envoyer à GRDF")
    expect(page.locator("h1")).to_contain_text("Enregistrée")

    take_up(page, "Prises d’effet à constater", "Noa Maquette")
    press(page, "Le changement a pris effet")
    expect(page.locator("h1")).to_contain_text("Effective")

    page.goto("/")
    for title in ("Conflits à trancher", "Prêtes à envoyer", "Prises d’effet à constater"):
        expect(topic(page, title)).to_have_count(0)
    expect(topic(page, "Déclarations à valider")).not_to_contain_text("Andréa Maquette")


def test_an_auditor_shows_the_authorisation_behind_the_calls(desk):
    page = desk("auditeur")
    for title in GESTIONNAIRE_ONLY:
        expect(topic(page, title)).to_have_count(0)

    follow(page, "Dossier d’audit")
    page.get_by_role("textbox", name="PRM ou PCE").fill(catalogue.C4)
    with page.expect_download() as download:
        press(page, "Télécharger le dossier")
    assert "Atelier Imaginaire" in unzip(download.value.path().read_bytes())["resume.html"].decode()

    page.goto("/")
    follow(page, "Vérifier que le journal est intact")
    press(page, "Vérifier tout le journal")
    expect(page.get_by_text("Journal intact")).to_be_visible()


def test_an_admin_welcomes_a_partner_whose_token_works(desk, demo):
    page = desk("admin")
    follow(page, "Administration")
    follow(page, "Accueillir un partenaire")
    page.get_by_label("Nom de l’organisation").fill("Comparateur Fictif")
    page.get_by_label("Identifiant").fill("comparateur-fictif")
    press(page, "Créer le partenaire")
    expect(page.get_by_role("button", name="Copier")).to_be_visible()

    api = demo.api(re.search(r"grd_\w+", page.content())[0])
    assert api.get("clients/").json()["results"] == []


def test_a_partner_sees_their_own_customers_alone(desk):
    page = desk("partenaire")
    follow(page, "Clients")
    expect(page.locator("tbody tr")).to_contain_text(["Maxime Factice"])
    expect(page.locator("main")).not_to_contain_text("Camille Exemple")
