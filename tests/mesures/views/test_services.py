"""The "Facturation" and "Services" tabs."""

import pytest
from django.urls import reverse

from points.services.consultation import consulter
from portal.sandbox import faults
from portal.sandbox.sge import catalogue
from tests.support.jobs import run_jobs
from tests.support.people import autoriser, expirer


@pytest.fixture
def visit(client, sandbox, contrat, conseiller):
    client.force_login(conseiller)

    def visit(name, prm, data=None):
        url = reverse(f"mesures:{name}", args=[prm])
        response = client.get(url) if data is None else client.post(url, data, follow=True)
        assert response.status_code == 200
        return response.getvalue().decode().replace("\u00a0", " ")

    return visit


def known(user, prm):
    autorisation = autoriser(user, prm)
    consulter(prm=prm, user=user)
    return prm, autorisation


def test_billed_periods_show_as_what_they_are_while_the_consent_lasts(visit, conseiller):
    prm, autorisation = known(conseiller, catalogue.C5_NON_COMMUNICANT)
    assert "Demander à Enedis" in visit("facturation", prm)

    page = visit("facturation_actualiser", prm, {})

    for word in ("Estimée", "Régularisation", "Annulée", "Rectifiée", "Heures Creuses"):
        assert word in page
    expirer(autorisation)
    assert "Heures Creuses" not in visit("facturation", prm)


def test_the_whole_history_of_an_old_meter_is_its_bills(visit, conseiller):
    prm, _ = known(conseiller, catalogue.C5_NON_COMMUNICANT)
    assert "Régularisation" in visit("historique", prm, {})


def test_the_export_holds_only_the_lines_that_count(visit, client, conseiller):
    prm, _ = known(conseiller, catalogue.C5_NON_COMMUNICANT)
    visit("facturation_actualiser", prm, {})
    url = reverse("mesures:facturation_export", args=[prm])
    text = client.get(url, {"format": "csv-standard"}).getvalue().decode()
    assert "Rectifiee" in text
    assert "Annulee" not in text


def test_a_service_is_ordered_given_files_and_stopped(visit, sandbox, conseiller):
    prm, _ = known(conseiller, catalogue.C5_BASE)
    assert "Cochez au moins un service" in visit("services", prm, {"fin": ""})
    assert "demain au plus tôt" in visit("services", prm, {"types": "CDC", "fin": "1/1/2020"})

    for name, data, shown in (
        ("services", {"types": "CDC"}, "Actif"),
        ("services_fichiers", {"type": "CDC", "brute": "P1M"}, 'nowrap">Chaque mois'),
        ("services_arreter", {"type": "CDC"}, "Arrêt demandé."),
    ):
        visit(name, prm, data)
        run_jobs()
        assert shown in visit("services", prm)


def test_a_refusal_and_an_objection_are_explained(visit, sandbox, conseiller):
    prm, _ = known(conseiller, catalogue.C5_OPPOSITION)
    assert "Le client s’oppose" in visit("services_actualiser", prm, {})

    sandbox.fail(faults.sgt("SGT431"), on="commanderServicesAccesDonnees")
    visit("services", prm, {"types": "IDX"})
    run_jobs()
    assert "Demande refusée. Réessayez une fois" in visit("services", prm)


def test_without_a_contract_the_tabs_say_what_is_missing(visit, settings, conseiller):
    settings.SGE_CONTRAT_ID = ""
    prm, _ = known(conseiller, catalogue.C5_BASE)
    for name in ("facturation", "services"):
        assert "SGE_CONTRAT_ID" in visit(name, prm)
