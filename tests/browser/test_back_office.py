"""An admin welcomes a partner, and a gestionnaire mends an import's preview."""

from playwright.sync_api import expect

from portal.accounts import tokens
from portal.webhooks import tasks
from tests.support.browser import log_in, look_at
from tests.support.imports import HEADERS, as_csv, deposer, prm, site
from tests.support.scripted import scripted_server


def test_an_admin_welcomes_a_partner(page, administrateur, settings):
    settings.WEBHOOKS_ALLOW_PRIVATE = True
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    log_in(page, administrateur)
    page.goto("/admin/")
    page.get_by_role("link", name="Accueillir un partenaire").click()
    look_at(page, "partenaire")
    with scripted_server() as receiver:
        page.get_by_label("Nom de l’organisation").fill("Courtier Fictif")
        page.get_by_label("Identifiant").fill("courtier-fictif")
        page.get_by_label("Adresse du webhook").fill(receiver.url)
        page.get_by_role("button", name="Créer le partenaire").click()
        expect(page.get_by_text("Un essai part vers")).to_be_visible()
        tasks.deliver()
    expect(page.get_by_text("L’essai est arrivé")).to_be_visible()
    look_at(page, "partenaire-secrets")
    page.get_by_role("button", name="Copier").first.click()
    expect(page.get_by_text("Copié.")).to_be_visible()
    copied = page.evaluate("navigator.clipboard.readText()")
    assert tokens.authenticate(copied).user.username == "courtier-fictif"

    page.get_by_role("link", name="Ouvrir sa fiche").click()
    look_at(page, "partenaire-fiche")
    page.get_by_role("link", name="Créer un jeton").click()
    page.get_by_label("Nom").fill("Facturation")
    page.get_by_role("button", name="Enregistrer", exact=True).click()
    page.get_by_role("button", name="Copier").click()
    expect(page.get_by_role("button", name="Copié")).to_be_visible()
    assert tokens.authenticate(page.evaluate("navigator.clipboard.readText()")).nom == "Facturation"


def test_a_gestionnaire_mends_a_preview_without_a_new_upload(page, gestionnaire):
    rows = [[*site(each, portees=""), "Cantine"] for each in (prm(1), prm(2), "12 34")]
    lot = deposer(gestionnaire, as_csv([*HEADERS, "Lieu"], *rows))
    log_in(page, gestionnaire)
    page.goto(lot.get_absolute_url())
    look_at(page, "import-rejets")
    page.get_by_role("link", name="Colonnes et valeurs communes").first.click()
    page.get_by_label("Lieu").select_option(label="Site")
    page.get_by_label("Courbe de charge").check()
    look_at(page, "import-reglages")
    page.get_by_role("button", name="Contrôler à nouveau").click()
    expect(page.get_by_role("button", name="Importer 2 lignes")).to_be_visible()
    page.get_by_role("link", name="Corriger la ligne 4").click()
    look_at(page, "import-ligne")
    page.get_by_label("PRM", exact=True).fill(prm(3))
    page.get_by_role("button", name="Enregistrer la ligne").click()
    expect(page.get_by_role("button", name="Importer 3 lignes")).to_be_visible()
    assert {ligne.cellules["site"] for ligne in lot.lignes.all()} == {"Cantine"}
