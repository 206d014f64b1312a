"""An auditor and an admin, from the login page to the files they came for."""

import pytest
from django.urls import reverse

from points.services import consultation
from portal.sandbox.sge.catalogue import C4, C5_BASE
from tests.support import browser
from tests.support.accounts import PASSWORD, totp_code, with_password
from tests.support.archives import unzip
from tests.support.browser import look_at
from tests.support.jobs import run_jobs
from tests.support.people import autoriser


@pytest.fixture
def calls(page, sandbox, conseiller):
    autoriser(conseiller, C5_BASE, client_nom="Boulangerie Fictive")
    for prm in (C4, C5_BASE):
        consultation.consulter(prm=prm, user=conseiller)


def test_an_auditor_answers_enedis(page, calls, auditeur):
    with_password(auditeur, totp_exige=True)
    page.goto(reverse("compliance:journal"))
    look_at(page, "connexion")
    page.get_by_label("Identifiant").fill("auditeur")
    page.get_by_label("Mot de passe").fill(PASSWORD)
    page.get_by_role("button", name="Se connecter").click()
    page.get_by_text("votre administrateur exige").wait_for()
    page.get_by_label("Mot de passe").fill(PASSWORD)
    page.get_by_role("button", name="Continuer").click()
    secret = page.locator("#totp-secret").inner_text()
    browser.screenshot(page, "totp")
    page.get_by_label("Code", exact=True).fill(totp_code(secret))
    page.get_by_role("button", name="Activer").click()
    page.locator("#recovery-codes").wait_for()
    page.goto(reverse("accounts:compte"))
    browser.screenshot(page, "compte")

    page.get_by_role("link", name="Journal", exact=True).click()
    look_at(page, "journal")
    page.get_by_role("textbox", name="PRM ou PCE").fill("1000 0000 0000 01")
    page.wait_for_url("**point=1000**")
    page.locator("tbody").get_by_role("link", name="Enedis").click()
    page.get_by_text("Boulangerie Fictive").wait_for()
    look_at(page, "entree")

    page.get_by_role("link", name="Dossier d’audit").click()
    page.get_by_role("textbox", name="PRM ou PCE").fill(f"{C4}\n{C5_BASE}")
    page.get_by_role("button", name="Aperçu").click()
    page.get_by_text("Preuves à joindre").wait_for()
    look_at(page, "dossier")
    with page.expect_download() as download:
        page.get_by_role("button", name="Télécharger le dossier").click()
    assert "2 appels" in unzip(download.value.path().read_bytes())["resume.html"].decode()

    page.goto(reverse("compliance:integrite"))
    page.get_by_role("button", name="Vérifier tout le journal").click()
    page.get_by_text("Vérification en cours").wait_for()
    run_jobs()
    page.get_by_text("Journal intact").wait_for()
    browser.screenshot(page, "integrite")


def test_an_admin_erases_a_customer(page, calls, administrateur, conseiller):
    browser.log_in(page, administrateur)
    for name, route, arguments in [
        ("admin", "admin:index", []),
        ("admin-utilisateurs", "admin:accounts_user_changelist", []),
        ("admin-utilisateur", "admin:accounts_user_change", [conseiller.pk]),
        ("admin-journal", "admin:audit_evenement_changelist", []),
    ]:
        assert page.goto(reverse(route, args=arguments)).ok
        browser.screenshot(page, name)

    page.goto(f"{reverse('compliance:conservation')}?client=boulangerie")
    page.get_by_label("Boulangerie Fictive").check()
    look_at(page, "conservation")
    page.get_by_role("button", name="Continuer").click()
    page.get_by_label("cet effacement est définitif").check()
    look_at(page, "client")
    page.get_by_role("button", name="Effacer les données").click()
    page.wait_for_url("**tache=**")
    run_jobs()
    page.get_by_text("Effacement fait, sur 1 point.").wait_for()
