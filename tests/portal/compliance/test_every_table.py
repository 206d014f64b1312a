"""Bills, services, orders, savings and the ledger follow their customer, and nobody else."""

import json

import pytest
from django.apps import apps
from django.core.management import call_command
from django.utils import timezone

from demandes.services import preparation
from mesures.models import Besoin, LedgerChange, ServiceAcces, StoredLedger
from mesures.periode import Periode
from mesures.services import acces, classement, facturation
from mesures.services.acces import upkeep
from mesures.services.commandes import ordering
from points.services import autorisations, clients, consultation
from portal.compliance import customer_export, customers
from portal.jobs.models import Job
from portal.sandbox.sge.catalogue import C5_HC as PRM
from tests.mesures.stored import put_days
from tests.support.jobs import run_jobs
from tests.support.partenaires import ago, declare, renew
from tests.support.people import api_client, expirer

pytestmark = pytest.mark.usefixtures("sandbox", "contrat", "grid_in_force")


@pytest.fixture
def point(gestionnaire):
    return consultation.consulter(prm=PRM, user=gestionnaire)


@pytest.fixture
def alix(gestionnaire, point):
    """The supplier's customer for 150 days, on whom every feature has been used."""
    staff = {"user": gestionnaire}
    autorisation = declare(gestionnaire, PRM, moved_in=150, signed=140)
    consultation.consulter(prm=PRM, **staff)
    put_days(point, dict.fromkeys(Periode(ago(150), ago(1)), 24_000))
    facturation.actualiser(point=point, **staff)
    acces.commander(point=point, types=["IDX", "PMAX"], **staff)
    ordering.commander(prms=[PRM], types=["INDEX"], **staff)
    run_jobs()
    acces.arreter(point=point, types=["PMAX"], **staff)
    classement.classer(**staff)
    run_jobs()
    assert {"PeriodeFacturee", "Besoin", "LigneCommande", "Economie"} < stored().keys()
    return autorisation


def stored():
    """The rows of each table of measures, but for the ledger, which is built again when read."""
    models = set(apps.get_app_config("mesures").get_models()) - {StoredLedger, LedgerChange}
    return {model.__name__: count for model in models if (count := model.objects.count())}


def erase(admin, autorisation):
    customer = customers.gather(user=admin, autorisation_ids=[autorisation.pk])
    customers.erase(user=admin, customer=customer, with_proofs=True)
    run_jobs(skip_waits=True)


def ranked(user, client_id):
    found = api_client(user).get("/api/v1/turpe/economies/", {"client": client_id}).json()
    return [each["prm"] for each in found["results"]]


def test_a_partner_s_mistake_costs_the_supplier_no_row(alix, partenaire, administrateur, settings):
    settings.RETENTION_DATA_DAYS, before = 10, stored()

    declare(partenaire, PRM, moved_in=900, signed=110, expires=50, client_nom="Billie")
    call_command("retention", "purge")
    assert stored() == before

    erase(administrateur, declare(partenaire, PRM, moved_in=900, signed=1, client_nom="Charlie"))
    assert stored() == before


@pytest.mark.parametrize("how", ["erasure", "purge"])
def test_nothing_of_the_customer_is_left(alix, sandbox, administrateur, settings, how):
    settings.RETENTION_DATA_DAYS = 0
    if how == "erasure":
        erase(administrateur, alix)
    else:
        expirer(alix)
        upkeep.sweep()
        run_jobs(skip_waits=True)
        call_command("retention", "purge")
    # A service is forgotten once Enedis's list has confirmed its stop, an hour later.
    ServiceAcces.objects.exclude(a_verifier_le=None).update(a_verifier_le=timezone.now())
    upkeep.sweep()
    run_jobs(skip_waits=True)
    upkeep.purge()

    # An order without its lines names no point.
    assert stored().keys() == {"Commande", "Affaire", "GrilleTurpe"}
    assert not StoredLedger.objects.exists()
    assert not sandbox.sge.acces.running()


def test_an_export_holds_the_saving_of_that_occupant_alone(alix, gestionnaire, administrateur):
    def export(autorisation):
        customer = customers.gather(user=administrateur, autorisation_ids=[autorisation.pk])
        members = customer_export.export(user=administrateur, customer=customer)
        return {name: b"".join(chunks) for name, chunks in members}

    name = f"points/{PRM}/turpe.json"
    (study,) = json.loads(export(alix)[name])["etudes"]
    assert (study["organisation"], study["jours"]) == (gestionnaire.organisation.nom, 149)
    earlier = declare(gestionnaire, PRM, moved_in=900, signed=800, client_nom="Billie")
    assert name not in export(earlier)


def test_a_partner_s_customer_is_not_given_the_supplier_s_site(alix, gestionnaire, partenaire):
    billie = declare(partenaire, PRM, moved_in=20, signed=10, client_nom="Billie").client_id
    summary = api_client(gestionnaire).get("/api/v1/turpe/synthese/", {"client": billie})

    assert (summary.status_code, "Alix" in summary.text) == (409, False)
    assert (ranked(gestionnaire, billie), ranked(gestionnaire, alix.client_id)) == ([], [PRM])


def test_a_merge_and_a_split_carry_everything(alix, gestionnaire):
    staff, api, before = {"user": gestionnaire}, api_client(gestionnaire), stored()
    kept = declare(gestionnaire, "21000000000001", client_nom="A. Fictif").client
    preparation.creer(user=gestionnaire, donnees={"pce": "21000000000002"}, client=alix.client)
    waiting = classement.classer(client=alix.client, **staff)

    clients.fusionner(client=kept, doublon=alix.client, **staff)
    run_jobs()

    waiting.refresh_from_db()
    assert waiting.message == "1 site chiffré."
    assert ranked(gestionnaire, kept.pk) == ranked(gestionnaire, alix.client_id) == [PRM]
    for route, count in (("autorisations", 2), ("demandes", 1)):
        listed = api.get(f"/api/v1/{route}/", {"client": alix.client_id}).json()["results"]
        assert [each["client"] for each in listed] == [kept.pk] * count

    new = clients.scinder(client=kept, choisis={"autorisations": [alix.pk]}, nom="Alix", **staff)
    assert (ranked(gestionnaire, kept.pk), ranked(gestionnaire, new.pk)) == ([], [PRM])
    assert stored() == before


@pytest.fixture
def borrowed(gestionnaire, partenaire, point):
    """A partner's authorisation, under which staff have ordered a service."""
    theirs = declare(partenaire, PRM)
    acces.commander(user=gestionnaire, point=point, types=["IDX"])
    run_jobs()
    return theirs


def test_a_service_moves_to_the_supplier_s_own_authorisation(
    borrowed, sandbox, gestionnaire, partenaire
):
    own = declare(gestionnaire, PRM, expires=-400)
    autorisations.revoquer(autorisation=borrowed, user=partenaire, saisie_erronee=True)
    run_jobs(skip_waits=True)

    assert [service.fin for service in sandbox.sge.acces.running()] == [own.expire_le]
    assert Besoin.objects.open().get().autorisation == own


def test_a_partner_s_renewal_tells_it_nothing_of_the_supplier_s_service(
    borrowed, sandbox, partenaire
):
    renewal = renew(partenaire, borrowed)
    run_jobs(skip_waits=True)

    assert [service.fin for service in sandbox.sge.acces.running()] == [renewal.expire_le]
    assert not Job.objects.filter(organisation=partenaire.organisation)
