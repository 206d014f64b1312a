"""Recording an authorisation starts what a quote needs."""

import datetime as dt
from itertools import groupby

import pytest
from django.urls import reverse

from mesures.models import PeriodeFacturee, Troncon
from points.models import Autorisation
from points.services import preuves, validation
from points.services.consultation import consulter
from portal import paris
from portal.jobs import runner
from portal.jobs.models import Job, Queue
from portal.sandbox import faults
from portal.sandbox.sge import catalogue
from tests.support.jobs import run_jobs
from tests.support.partenaires import proof, sur_validation
from tests.support.people import api_client

PRM = catalogue.C5_HC


def declaration(prm=PRM, days=70, **more):
    today = paris.today()
    return {
        "points": [prm],
        "client_type": "personne",
        "client_nom": "Camille Exemple",
        "portees": ["donnees_contractuelles", "mesures", "courbe"],
        "signee_le": today,
        "expire_le": today + dt.timedelta(days=30),
        "titulaire_depuis": today - dt.timedelta(days=days),
        "preuve_reference": "MANDAT-1",
    } | more


def declare(user, **fields):
    assert api_client(user).post("/api/v1/autorisations/", declaration(**fields)).status_code == 201


def asked(sandbox):
    kinds = (call.field("mesuresTypeCode") or call.service for call in sandbox.calls)
    return [kind for kind, _ in groupby(kinds)]


def test_the_cheapest_calls_come_first_and_only_the_curve_waits_for_bulk(
    sandbox, contrat, client, conseiller
):
    client.force_login(conseiller)
    posted = declaration(points=PRM, mode="signe")
    recorded = client.post(reverse("points:autorisation_nouvelle"), posted)
    assert recorded.status_code == 302, recorded.context["form"].errors

    while runner.run_next(Queue.INTERACTIVE):
        pass

    assert asked(sandbox) == ["points", "facturation", "ENERGIE", "INDEX", "PMAX"]
    assert len(sandbox.received("points")) == 1
    run_jobs()
    assert Troncon.objects.exists()
    assert set(Job.objects.values_list("etat", flat=True)) == {"terminee"}


@pytest.mark.parametrize(
    ("known", "contract", "flag", "started"),
    [
        (True, "1", None, True),
        (True, "1", False, False),
        (True, "", None, False),
        (False, "1", None, False),
        (False, "", True, True),
    ],
)
def test_through_the_api(sandbox, settings, partenaire, known, contract, flag, started):
    settings.SGE_CONTRAT_ID = contract
    if known:
        consulter(prm=PRM, user=partenaire)
    declare(partenaire, days=3, preparer_devis=flag)
    run_jobs()
    assert Troncon.objects.exists() == started
    assert len(sandbox.received("points")) == known + started


@pytest.mark.parametrize("flag", [True, False])
def test_a_declaration_that_waited_starts_once_accepted(sandbox, contrat, gestionnaire, flag):
    partner = sur_validation()
    declare(partner, days=3, preparer_devis=flag)
    assert not Job.objects.exists()
    pending = Autorisation.objects.get()
    preuves.joindre(autorisation=pending, user=partner, fichier=proof())

    validation.valider(autorisation=pending, user=gestionnaire)

    run_jobs()
    assert Troncon.objects.exists() == flag
    assert not Job.objects.exclude(user=partner, etat="terminee").exists()


@pytest.mark.parametrize("page_fails", [False, True])
def test_a_known_point_s_measures_wait_for_its_contract_but_not_its_bills(
    sandbox, contrat, client, conseiller, page_fails
):
    consulter(prm=PRM, user=conseiller)
    sandbox.calls.clear()
    if page_fails:
        sandbox.fail(faults.sgt("SGT500"), on="points")
    client.force_login(conseiller)
    client.post(reverse("points:autorisation_nouvelle"), declaration(PRM, 3, mode="signe"))

    while runner.run_next(Queue.INTERACTIVE):
        pass

    again = ["points"] * page_fails
    assert asked(sandbox) == ["points", "facturation", *again, "ENERGIE", "INDEX", "PMAX"]


def test_a_meter_that_does_not_communicate_gets_its_bills(sandbox, contrat, conseiller):
    declare(conseiller, prm=catalogue.C5_NON_COMMUNICANT, days=200, preparer_devis=True)
    run_jobs()
    assert asked(sandbox) == ["points", "facturation"]
    assert (Job.objects.get().etat, PeriodeFacturee.objects.exists()) == ("terminee", True)


@pytest.mark.parametrize(("code", "etat"), [("SGT500", "terminee"), ("SGT4G2", "partielle")])
def test_the_measures_do_not_wait_for_the_bills(sandbox, contrat, conseiller, code, etat):
    sandbox.fail(faults.sgt(code), on="facturation")
    declare(conseiller, days=3, preparer_devis=True)
    run_jobs()
    assert Troncon.objects.exists()
    run_jobs(skip_waits=True)
    assert [job.etat for job in Job.objects.order_by("pk")] == [etat, "terminee"]


def test_an_empty_curve_offers_to_switch_its_collection_on(sandbox, contrat, client, conseiller):
    client.force_login(conseiller)
    pages = {}
    for prm in (PRM, catalogue.C5_OPPOSITION, catalogue.C5_SANS_COURBE):
        declare(conseiller, prm=prm, days=3, preparer_devis=True)
        run_jobs()
        url = reverse("mesures:collectes", args=[prm])
        pages[prm] = client.get(url).text
    assert ["Activer la collecte" in page for page in pages.values()] == [False, False, True]
    assert "Le client s’oppose" in pages[catalogue.C5_OPPOSITION]

    order = {"types": "CDC", "next": url}
    page = client.post(reverse("mesures:services", args=[prm]), order, follow=True).text

    assert "courbe de charge est demandée" in page
    run_jobs()
    assert "courbe de charge est demandée" in client.get(url).text
