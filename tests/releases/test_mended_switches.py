"""What the first release got wrong in a gas switch. Each test runs on it, and fails.

Bodies sent in chunks need a real server: see tests/portal/api/test_bodies.py.
"""

import csv
import io
import shutil
from importlib.resources import files

import pytest
from django.core.management import CommandError, call_command

from portal.sandbox.omega import catalogue
from portal.sandbox.omega.catalogue import GAZPAR, REPONSE_PERDUE
from tests.support.demandes import VISITE, chf, jour, mardi
from tests.support.released_api import Caller

OMEGA = files("demandes.omega")
COMPANY = dict.fromkeys(("civilite", "prenom", "nom"), "") | {"raison_sociale": "Fictive SA"}
SIRET = "00000001800002"
T4 = {"tarif": "T4", "tarif_actuel": "T3", "frequence_releve": "JJ", "car_kwh": 12_000_000}
TWELFTH_MONTH = {"date": f"{mardi().year + 1}-{mardi():%m}", "valeur": 100}


@pytest.fixture
def staff(sandbox, gestionnaire, client):
    client.force_login(gestionnaire)
    return Caller(gestionnaire)


@pytest.fixture
def grdf_s_wsdl(settings, tmp_path):
    """A copy of ours, beside its schema, for a test to edit."""
    shutil.copy(OMEGA / "chf.xsd", tmp_path)
    settings.OMEGA_WSDL = wsdl = tmp_path / shutil.copy(OMEGA / "chf.wsdl", tmp_path)
    return wsdl


def replace_in(file, old, new):
    text = file.read_text()
    assert old in text
    file.write_text(text.replace(old, new))


def exported(client, url):
    export = client.get(url, {"etat": "toutes", "export": "csv-standard"})
    return list(csv.DictReader(export.getvalue().decode().splitlines()))


@pytest.mark.parametrize(
    ("element", "base", "facet", "champ"),
    [
        ('"Nom" type="xs:string"', "string", '<xs:maxLength value="5"/>', "nom"),
        ('"Prenom" type="xs:string"', "string", '<xs:pattern value="[A-Z]+"/>', "prenom"),
        ('"CAR" type="xs:decimal"', "integer", "", "car_kwh"),
    ],
    ids=["length", "pattern", "number"],
)
def test_what_grdf_s_schema_refuses_never_leaves(
    staff, sandbox, settings, grdf_s_wsdl, element, base, facet, champ
):
    schema, settings.OMEGA_CAR_UNIT = grdf_s_wsdl.with_suffix(".xsd"), "MWh"
    narrow = f'<xs:simpleType name="Etroit"><xs:restriction base="xs:{base}">{facet}'
    replace_in(schema, element, f'{element.split()[0]} type="Etroit"')
    replace_in(schema, "</xs:schema>", f"{narrow}</xs:restriction></xs:simpleType></xs:schema>")
    demande = staff.checked(GAZPAR, tarif_actuel="T1", car_kwh=12_345)

    refusal = staff.act(demande, "envoyer", confirmer=True)

    staff.settled(demande)
    assert sandbox.received("CreerDemandeCHF") == []
    assert [each["champ"] for each in refusal["erreurs"]] == [champ]


def test_the_doctor_reports_a_soap_12_port(sandbox, db, grdf_s_wsdl):
    replace_in(grdf_s_wsdl, "/wsdl/soap/", "/wsdl/soap12/")
    with pytest.raises(CommandError):
        call_command("doctor", stdout=(said := io.StringIO()))
    assert "SOAP 1.2" in said.getvalue()


def test_a_date_forced_by_an_mhs_goes_with_its_pce(staff):
    demande = staff.checked(catalogue.MHS_PROGRAMMEE)
    assert demande["date_demandee"] == str(jour(2))
    assert staff.patch(demande, pce=GAZPAR)["date_demandee"] == str(mardi())


def test_option_3_needs_no_slot(staff):
    demande = staff.checked(catalogue.SEMESTRIEL, frequence_releve="6M", option_prestation="3")
    assert demande["controles"]["erreurs"] == []


@pytest.mark.parametrize(
    ("fields", "champ"),
    [
        (T4 | {"cja_annuelle": 90_000, "cja_mensuelle": TWELFTH_MONTH}, "cja_mensuelle"),
        (T4 | {"cja_annuelle": 90_000, "profil": "P012"}, "profil"),
        (T4 | {"cja_annuelle": 90}, "cja_annuelle"),
        (COMPANY, "siret"),
    ],
    ids=["twelfth month", "unlisted profile", "CJA in MWh", "no SIRET"],
)
def test_what_the_guide_does_not_forbid_is_a_warning(staff, fields, champ):
    bilan = staff.post("demandes/controles/?complet=true", **chf(**fields))
    assert bilan["erreurs"] == []
    assert champ in [each["champ"] for each in bilan["avertissements"]]


def test_never_created_can_be_mended(staff, sandbox):
    demande = staff.sent(REPONSE_PERDUE)
    staff.act(demande, "regler", situation="non_creee", confirmer=True)
    (held,) = sandbox.omega.creations()

    staff.act(demande, "regler", situation="date_demandee", numero=held.numero)

    assert staff.settled(demande)["numero"] == held.numero


def test_an_effect_recorded_by_mistake_can_be_undone(staff):
    demande = staff.sent(GAZPAR, date_demandee=jour(0))
    assert staff.act(demande, "constater_effet")["etat"] == "effective"

    staff.act(demande, "regler", situation="date_demandee")

    assert staff.settled(demande)["etat"] == "date_demandee"


def test_an_early_effect_asks_for_confirmation(staff):
    asked = staff.act(staff.sent(GAZPAR), "constater_effet", date=jour(0))
    assert asked.get("code") == "confirmation_requise"


def test_a_pce_that_we_supply_warns_a_new_draft(staff):
    staff.act(staff.sent(GAZPAR, date_demandee=jour(0)), "constater_effet")
    warnings = staff.post("demandes/", **chf())["controles"]["avertissements"]
    assert [each["champ"] for each in warnings] == ["pce"]


def test_an_authorisation_leads_to_its_pce_s_request(staff, client):
    demande = staff.sent(GAZPAR)
    (autorisation,) = staff.get("autorisations/")["results"]

    page = client.get(f"/autorisations/{autorisation['id']}/").text

    assert (f'href="/demandes/{demande["id"]}/"' in page, "?pce=" in page) == (True, False)


def test_lists_filters_and_search_use_the_date_that_applies(staff, client):
    demande, days = staff.sent(catalogue.CRENEAUX, **VISITE), (mardi(), jour(50), jour(0))

    def assert_dated(day):
        for url in ("/demandes/", "/recherche/"):
            page = client.get(url, {"q": "Fictive"}).text
            assert [each for each in days if f"{each:%d/%m/%Y}" in page] == [day], url
        for each in days:
            listed = client.get("/demandes/", {"etat": "toutes", "du": each, "au": each}).text
            assert ("Fictive" in listed) == (each == day)
            assert len(staff.get("demandes/", du=each, au=each)["results"]) == (each == day)

    assert_dated(mardi())
    staff.act(demande, "regler", situation="rdv_programme", date=jour(50), plage="DM")
    assert_dated(jour(50))
    staff.act(demande, "constater_effet", date=jour(0), confirmer=True)
    assert_dated(jour(0))


def test_the_wizard_starts_from_the_authorisation(staff, client):
    signed = {"client_nom": "Fictive SA", "client_siret": SIRET, "signataire": "A. Fictif"}
    staff.consent(GAZPAR, client_type="entreprise", **signed)

    client.post("/demandes/nouvelle/", {"pce": GAZPAR})

    (demande,) = staff.get("demandes/")["results"]
    assert (demande["raison_sociale"], demande["siret"]) == ("Fictive SA", SIRET)
    assert "A. Fictif" in client.get(f"/demandes/{demande['id']}/saisie/recapitulatif/").text


def test_an_adviser_hands_a_finished_draft_over(staff, conseiller):
    adviser = Caller(conseiller)
    adviser.act(adviser.checked(GAZPAR), "marquer_prete")
    assert len(staff.get("demandes/", a_traiter="true")["results"]) == 1


def test_a_bulk_send_can_continue_the_dialogue(staff, client):
    demande = staff.checked(catalogue.SEMESTRIEL, **VISITE)
    client.post("/demandes/", {"action": "envoyer", "tout": "on", "si_rendez_vous": "accepter"})
    assert staff.settled(demande)["etat"] == "rdv_programme"


def test_a_switch_due_today_shows_today(staff):
    staff.sent(GAZPAR, date_demandee=jour(0))
    assert len(staff.get("demandes/", a_traiter="true")["results"]) == 1


def test_effects_are_recorded_from_a_selection(staff, client):
    demande = staff.sent(GAZPAR, date_demandee=jour(0))
    client.post("/demandes/", {"action": "constater_effet", "tout": "on"})
    assert staff.settled(demande)["etat"] == "effective"


def test_the_export_has_the_reference_that_the_page_shows(staff, client):
    reference = f"CHF-{staff.sent(GAZPAR)['id']}"
    assert [row["Référence"] for row in exported(client, "/demandes/")] == [reference]


def test_the_export_has_what_billing_needs(staff, client):
    fields = COMPANY | {"siret": SIRET, "email": "compta@example.org", "date_demandee": jour(0)}
    demande = staff.sent(GAZPAR, signed_by="Fictive SA", **fields)
    staff.act(demande, "constater_effet", index_depart=4180)

    (row,) = exported(client, "/demandes/")

    assert {SIRET, "compta@example.org", "4180", "Télé-relevé"} <= set(row.values())
