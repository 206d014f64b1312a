"""A gas switch from the PCE to its end, as a back-office user does it."""

import datetime as dt

import pytest
from playwright.sync_api import expect

from demandes.models import Demande
from portal.sandbox import faults
from portal.sandbox.omega import catalogue
from tests.support.browser import log_in, look_at, screenshot
from tests.support.demandes import brouillon, envoyee, mardi, verifiee
from tests.support.jobs import run_jobs
from tests.support.people import autoriser

CREER = "CreerDemandeCHF"


@pytest.fixture(autouse=True)
def _logged_in(page, sandbox, gestionnaire):
    expect.set_options(timeout=30_000)
    log_in(page, gestionnaire)


def press(page, name):
    page.get_by_role("button", name=name).click()


def field(page, label):
    return page.get_by_label(label, exact=True)


def at_step(page, title):
    expect(page.locator(".steps [aria-current]")).to_have_text(title)
    page.wait_for_load_state()


def next_step(page, title):
    press(page, "Continuer")
    at_step(page, title)


def omega_answers(page):
    """The page must notice by itself."""
    expect(page.get_by_text("jusqu’à cinq minutes")).to_be_visible()
    run_jobs()
    expect(page.get_by_text("jusqu’à cinq minutes")).to_be_hidden()
    page.wait_for_load_state()


def test_a_gazpar_switch_without_a_visit(page, sandbox, worker, gestionnaire):
    autoriser(gestionnaire, catalogue.GAZPAR, client_nom="Camille Fictive")
    worker.start()
    page.goto("/demandes/nouvelle/")
    field(page, "PCE").fill("2100 0000 0000 01")
    press(page, "Continuer")
    press(page, "Vérifier la recevabilité")
    expect(page.get_by_text("GRDF accepte un changement")).to_be_visible()
    look_at(page, "chf-point")
    next_step(page, "Client")

    expect(field(page, "SIRET")).to_be_hidden()
    field(page, "Téléphone portable").fill("06 39")
    expect(field(page, "Prénom")).to_have_value("Camille")
    field(page, "Nom").fill("")
    expect(page.get_by_text("Saisissez un numéro à 10 chiffres")).to_be_visible()
    press(page, "Continuer")
    expect(page.locator("#messages-nom")).to_have_text("Ce champ est obligatoire.")
    expect(field(page, "Civilité")).to_be_focused()
    look_at(page, "chf-client")
    field(page, "Téléphone portable").fill("+33 6 39 98 00 01")
    field(page, "Civilité").select_option("Mme")
    field(page, "Nom").fill("Fictive")
    next_step(page, "Contrat")

    field(page, "Date demandée").fill(f"{mardi():%d/%m/%Y}")
    field(page, "Tarif actuel").select_option("T2")
    field(page, "Tarif demandé").select_option("T2")
    expect(field(page, "CAR (kWh/an)")).to_be_hidden()
    page.reload()
    expect(field(page, "Date demandée")).to_have_value(f"{mardi():%d/%m/%Y}")
    field(page, "Fréquence de relève").select_option("1M")
    next_step(page, "Relève")
    expect(page.get_by_role("radio")).to_have_count(1)
    next_step(page, "Récapitulatif")
    look_at(page, "chf-recapitulatif")

    hold = faults.Hold()
    sandbox.fail(hold, on=CREER)
    page.get_by_role("button", name="Envoyer à GRDF").dblclick()
    expect(page.locator("h1")).to_contain_text("Envoi en cours")
    screenshot(page, "chf-envoi")
    hold.release()
    expect(page.get_by_text("sans déplacement.")).to_be_visible()
    look_at(page, "chf-enregistree")
    (call,) = sandbox.received(CREER)
    assert call.field("TelephonePortable") == "0639980001"


def test_a_6m_meter_with_a_list_of_slots(page, sandbox, gestionnaire):
    demande = verifiee(
        gestionnaire, catalogue.CRENEAUX, frequence_releve="6M", option_prestation=""
    )
    page.goto(demande.get_absolute_url())
    page.get_by_role("link", name="Poursuivre").click()
    at_step(page, "Relève")
    page.get_by_label("Relève spéciale").check()
    field(page, "Plage horaire").select_option("DM")
    field(page, "Nom du contact").fill("Camille Fictive de l’Exemple")
    field(page, "Code d’accès").fill("A1234B")
    field(page, "Téléphone du contact").fill("06.39.98.00.01")
    expect(page.locator("#bon samp")).to_have_text("Camille Fictive de l A1234")
    screenshot(page, "chf-releve")
    next_step(page, "Récapitulatif")
    page.get_by_label("J’ai lu ces avertissements").check()
    press(page, "Envoyer à GRDF")
    omega_answers(page)

    first_day = page.locator(".calendrier legend").first.inner_text()
    look_at(page, "chf-creneaux")
    press(page, "Plus tard")
    omega_answers(page)
    expect(page.locator(".calendrier")).not_to_contain_text(first_day)
    slot = page.get_by_role("radio").nth(1)
    slot.check()
    chosen = slot.input_value()
    press(page, "Réserver ce créneau")
    omega_answers(page)

    expect(page.get_by_text("Rendez-vous confirmé")).to_be_visible()
    screenshot(page, "chf-programme")
    (chez_grdf,) = sandbox.omega.creations()
    assert f"{chez_grdf.date} {chez_grdf.plage}" == chosen


def test_a_t4_with_its_cja(page, sandbox, gestionnaire):
    demande = verifiee(gestionnaire, catalogue.T4)
    autoriser(gestionnaire, catalogue.T4, client_nom="Verrerie Fictive")
    page.goto(f"/demandes/{demande.pk}/saisie/client/")
    page.get_by_label("Professionnel").check()
    field(page, "Raison sociale").fill("Verrerie Fictive")
    field(page, "SIRET").fill("000 000 018 00002")
    next_step(page, "Contrat")

    expect(field(page, "CJA annuelle (kWh/j)")).to_be_hidden()
    field(page, "Tarif actuel").select_option("T4")
    field(page, "Tarif demandé").select_option("T4")
    expect(page.get_by_text("n’admet pas la relève 1M")).to_be_visible()
    field(page, "Fréquence de relève").select_option("JJ")
    field(page, "CJA annuelle (kWh/j)").fill("45 000")
    field(page, "Mois").fill(f"{mardi():%m/%Y}")
    page.get_by_label("Valeur du mois").fill("5000")
    field(page, "Jour 1").fill(f"{mardi() - dt.timedelta(days=1):%d/%m/%Y}")
    page.get_by_label("Valeur du jour 1").fill("800")
    expect(page.get_by_text("précède la date demandée")).to_be_visible()
    look_at(page, "chf-contrat")
    field(page, "Jour 1").fill(f"{mardi():%d/%m/%Y}")
    page.get_by_role("link", name="Récapitulatif").click()
    press(page, "Envoyer à GRDF")
    omega_answers(page)

    expect(page.locator("h1")).to_contain_text("Enregistrée")
    (call,) = sandbox.received(CREER)
    sent = list(call.payload.find(".//{*}CJA").itertext())
    assert sent == ["45000", f"{mardi():%Y-%m}", "5000", str(mardi()), "800"]
    assert (call.field("RaisonSociale"), call.payload.find(".//{*}Prenom")) == (
        "Verrerie Fictive",
        None,
    )


def test_a_rejection_is_corrected(page, sandbox, gestionnaire):
    demande = envoyee(gestionnaire, tarif_actuel="T1", car_kwh=15_000)
    page.goto(demande.get_absolute_url())
    screenshot(page, "chf-rejetee")
    page.get_by_role("link", name="Corriger la demande").click()

    expect(page.locator("#messages-car_kwh")).to_contain_text("DEM_COH55")
    expect(field(page, "CAR (kWh/an)")).to_be_focused()
    field(page, "Tarif actuel").select_option("T2")
    page.get_by_role("link", name="Récapitulatif").click()
    press(page, "Renvoyer à GRDF")
    omega_answers(page)

    expect(page.locator("h1")).to_contain_text("Enregistrée")
    assert len(sandbox.omega.creations()) == 1


def test_an_unknown_outcome_is_settled(page, sandbox, gestionnaire):
    brouillon(gestionnaire)
    envoyee(gestionnaire, catalogue.REPONSE_PERDUE)
    page.goto("/demandes/")
    look_at(page, "chf-liste")
    page.locator("tbody a").first.click()

    page.get_by_label("à date demandée").check()
    press(page, "Enregistrer ce constat")
    expect(page.locator(".errorlist")).to_have_text("Recopiez le numéro affiché par OMEGA.")
    look_at(page, "chf-inconnue")
    (chez_grdf,) = sandbox.omega.creations()
    page.get_by_label("Numéro de la demande").fill(chez_grdf.numero)
    press(page, "Enregistrer ce constat")

    expect(page.locator("h1")).to_contain_text("Enregistrée")
    assert Demande.objects.get(pce=catalogue.REPONSE_PERDUE).numero == chez_grdf.numero
    assert len(sandbox.received(CREER)) == 1
