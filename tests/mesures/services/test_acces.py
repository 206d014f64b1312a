"""Access services, against a sandbox whose every message is checked by Enedis's schemas."""

import datetime as dt

import pytest
from django.core.exceptions import ValidationError
from django.utils import timezone

from mesures.models import Besoin, Collecte, ServiceAcces, Troncon
from mesures.selectors.acces import of_point, publies
from mesures.services import acces
from mesures.services.acces import upkeep
from mesures.sge import acces as enedis
from points.models import Point
from points.services import autorisations
from points.services.consultation import consulter
from portal import paris
from portal.audit.models import Echange
from portal.compliance import erasure
from portal.errors import AutorisationRequired
from portal.jobs import services as jobs
from portal.jobs.models import OPEN, Job
from portal.sandbox import faults
from portal.sandbox.sge import catalogue
from portal.soap.errors import NotConfigured, Refusal
from portal.soap.transport import Trace
from portal.webhooks.models import Abonnement, Livraison
from tests.support.jobs import run_jobs
from tests.support.people import autoriser, expirer
from tests.support.stack import wait_for

PRM = catalogue.C5_BASE
DAY = dt.timedelta(days=1)
ORDER, LIST = "commanderServicesAccesDonnees", "rechercherServicesAccesDonnees"
STOP = "commanderArretServicesAccesDonnees"


@pytest.fixture
def sge(judged_sandbox):
    return judged_sandbox


@pytest.fixture
def autorisation(conseiller):
    return autoriser(conseiller, PRM, client_nom="Zéphyrine <Fictive>")


@pytest.fixture
def point(sge, conseiller, autorisation):
    return consulter(prm=PRM, user=conseiller)


def done(job):
    run_jobs(skip_waits=True)
    job.refresh_from_db()
    return job


def order(user, point, *types, **options):
    return done(acces.commander(user=user, point=point, types=types or ["CDC"], **options))


def running(sge):
    return sorted(service.type for service in sge.sge.acces.running())


def sweep():
    """As if every wait were over."""
    past = timezone.now() - DAY
    ServiceAcces.objects.exclude(arret_a_retenter_le=None).update(arret_a_retenter_le=past)
    ServiceAcces.objects.exclude(a_verifier_le=None).update(a_verifier_le=past)
    Besoin.objects.exclude(en_doute_depuis=None).update(en_doute_depuis=past)
    Job.objects.update(cree_le=past)
    upkeep.sweep()
    upkeep.purge()
    run_jobs(skip_waits=True)


def renew(user, autorisation, days, **fields):
    today = paris.today()
    dates = {"signee_le": today, "expire_le": today + days * DAY}
    renewal = autorisations.renouveler(
        autorisation=autorisation, user=user, preuve_reference="MANDAT-2", **dates, **fields
    )
    run_jobs()
    return renewal


def test_an_order_names_the_customer_and_ends_with_the_authorisation(
    sge, conseiller, point, autorisation
):
    job = order(conseiller, point, "IDX", "CDC", fin=paris.today() + 900 * DAY)

    assert (job.etat, running(sge)) == ("terminee", ["CDC", "IDX"])
    assert "avec l’autorisation" in job.arguments["avis"][0]
    [call] = sge.received(ORDER)
    assert call.field("nom") == "Zéphyrine <Fictive>"
    assert call.field("dateFin") == str(autorisation.expire_le)
    assert {each.etat for each in of_point(conseiller, point).services} == {"ACTIF"}
    assert "Fictive" not in Echange.objects.get(operation=ORDER).requete

    assert order(conseiller, point, "IDX", "CDC", "PMAX").etat == "terminee"
    assert running(sge) == ["CDC", "IDX", "PMAX"]


@pytest.mark.parametrize(
    ("fault", "orders"),
    [(faults.cut(), 1), (faults.truncated(), 1), (faults.dropped(), 2), (faults.sgt("SGT500"), 2)],
)
def test_a_lost_reply_or_request_leaves_exactly_one_service(sge, conseiller, point, fault, orders):
    sge.fail(fault, on=ORDER)

    assert order(conseiller, point).etat == "terminee"

    assert len(sge.received(ORDER)) == orders
    assert [call.operation for call in sge.received("services")][:3] == [LIST, ORDER, LIST]
    [service] = sge.sge.acces.services
    assert [each.id_enedis for each in of_point(conseiller, point).services] == [service.id]


def test_a_killed_worker_leaves_exactly_one_service(worker, sge, conseiller, point):
    hold = faults.Hold()
    sge.fail(hold, on=ORDER)
    doomed = worker.start()
    job = acces.commander(user=conseiller, point=point, types=["CDC"])
    assert hold.reached.wait(60)
    doomed.kill()
    hold.release()

    wait_for(lambda: not done(job).is_open)

    assert (job.etat, len(sge.received(ORDER)), running(sge)) == ("terminee", 1, ["CDC"])
    assert ServiceAcces.objects.get().id_enedis == sge.sge.acces.services[0].id


def test_a_service_that_enedis_calls_active_is_adopted_and_the_rest_ordered(sge, conseiller, point):
    order(conseiller, point, "IDX")
    ServiceAcces.objects.all().delete()
    sge.fail(faults.rewrite(lambda body: body.replace(b"serviceSouscrit>", b"autre>")), on=LIST)

    assert order(conseiller, point, "IDX", "PMAX").etat == "terminee"

    assert [call.field("typeDonnees") for call in sge.received(ORDER)] == ["IDX", "IDX", "PMAX"]
    assert running(sge) == ["IDX", "PMAX"]


def test_sgt570_for_a_service_that_no_list_shows_is_not_ordered_again(sge, conseiller, point):
    sge.fail(faults.sgt("SGT570"), on=ORDER, times=None)
    job = order(conseiller, point)
    sweep()
    assert (job.etat, job.code_operateur, len(sge.received(ORDER))) == ("echouee", "SGT570", 1)


def test_an_order_in_doubt_is_found_and_stopped_after_a_revocation(
    sge, conseiller, point, autorisation
):
    sge.fail(faults.cut(), on=ORDER)
    job = acces.commander(user=conseiller, point=point, types=["CDC"])
    run_jobs()
    jobs.cancel(job=job, user=conseiller)
    autorisations.revoquer(autorisation=autorisation, user=conseiller)
    assert running(sge) == ["CDC"]

    sweep()

    assert running(sge) == []


def test_revocation_stops_the_services_and_says_so_once(sge, conseiller, point, autorisation):
    Abonnement.objects.create(organisation=conseiller.organisation, url="https://example.org/")
    order(conseiller, point, "CDC", "IDX")

    autorisations.revoquer(autorisation=autorisation, user=conseiller)
    run_jobs()

    assert running(sge) == []
    sweep()
    assert len(sge.received(STOP)) == 2
    shown = of_point(conseiller, point).services
    assert {(s.etat, s.motif_fin) for s in shown} == {
        ("TERMINE", "L’autorisation du client a été révoquée.")
    }
    told = Livraison.objects.filter(type="service.termine")
    assert sorted(each.data["type"] for each in told) == ["CDC", "IDX"]
    assert Livraison.objects.get(type="services.commande_terminee").data["etat"] == "terminee"


@pytest.mark.parametrize("code", ["SGT500", "SGT4O4"])
def test_a_stop_is_owed_until_enedis_has_made_it(sge, conseiller, point, autorisation, code):
    order(conseiller, point)
    sge.fail(faults.sgt(code), on=STOP, times=None)
    autorisations.revoquer(autorisation=autorisation, user=conseiller)
    run_jobs(skip_waits=True)
    assert not Job.objects.filter(etat__in=OPEN)
    assert of_point(conseiller, point).services[0].arret_en_cours
    conseiller.is_active = False
    conseiller.save()
    sge.heal()

    sweep()

    assert running(sge) == []


def test_expiry_stops_a_service_that_enedis_would_have_kept(sge, conseiller, point, autorisation):
    order(conseiller, point)
    expirer(autorisation)
    sweep()
    assert running(sge) == []
    assert Besoin.objects.get().motif == "L’autorisation du client a expiré."


def test_erasure_stops_the_service_though_the_point_is_gone(sge, conseiller, point, autorisation):
    order(conseiller, point)
    autorisations.revoquer(autorisation=autorisation, user=conseiller)
    erasure.erase_point(PRM, [autorisation.pk], by=None)
    erasure.delete_autorisation(autorisation, by=None)
    Job.objects.all().delete()
    assert not Point.objects.exists()

    sweep()
    assert running(sge) == []
    sweep()
    sweep()
    assert not ServiceAcces.objects.exists()
    assert not Besoin.objects.exists()


def test_a_new_occupant_ends_the_last_ones_service(sge, conseiller, point):
    order(conseiller, point)
    today = paris.today()
    autoriser(conseiller, PRM, client_nom="Nouveau", signee_le=today, titulaire_depuis=today)
    sweep()
    assert running(sge) == []


def test_a_renewal_extends_what_it_still_covers_and_stops_the_rest(
    sge, conseiller, point, autorisation
):
    order(conseiller, point, "CDC", "IDX")
    sge.fail(faults.cut(), on="commanderRenouvellementServicesAccesDonnees")

    renewal = renew(conseiller, autorisation, 700, portees=["courbe"])
    run_jobs(skip_waits=True)

    [service] = sge.sge.acces.running()
    assert (service.type, service.fin) == ("CDC", renewal.expire_le)
    assert len(sge.received("commanderRenouvellementServicesAccesDonnees")) == 1
    assert of_point(conseiller, point).courbe.autorisation == renewal.pk


def test_a_long_authorisation_is_served_three_years_at_a_time(sge, conseiller):
    autoriser(conseiller, PRM, expire_le=paris.today() + 2000 * DAY)
    order(conseiller, consulter(prm=PRM, user=conseiller))
    [service] = sge.sge.acces.services
    longest = service.fin
    assert 1093 <= (longest - paris.today()).days <= 1095

    service.fin = paris.today() + 10 * DAY
    sweep()

    assert service.fin == longest


def test_organisations_share_a_service_until_the_last_leaves(
    sge, conseiller, partenaire, autre_partenaire, point, autorisation
):
    for partner in (partenaire, autre_partenaire):
        autoriser(partner, PRM)
        consulter(prm=PRM, user=partner)
    order(conseiller, point)
    assert of_point(partenaire, point).services == []
    order(partenaire, point)
    assert len(sge.received(ORDER)) == 1

    done(acces.arreter(user=autre_partenaire, point=point, types=["CDC"]))
    done(acces.arreter(user=partenaire, point=point, types=["CDC"]))
    assert running(sge) == ["CDC"]
    assert [of_point(u, point).services[0].etat for u in (conseiller, partenaire)] == [
        "ACTIF",
        "TERMINE",
    ]

    autorisations.revoquer(autorisation=autorisation, user=conseiller)
    run_jobs()
    assert running(sge) == []


def test_a_service_ordered_elsewhere_is_left_alone_until_staff_stop_it(sge, conseiller, point):
    order(conseiller, point)
    Besoin.objects.all().delete()
    ServiceAcces.objects.all().delete()
    acces.actualiser(user=conseiller, point=point)
    sweep()
    assert running(sge) == ["CDC"]

    done(acces.arreter(user=conseiller, point=point, types=["CDC"]))
    assert running(sge) == []


def test_a_service_that_enedis_ends_is_not_ordered_again(sge, conseiller, point):
    order(conseiller, point)
    sge.sge.acces.end(sge.sge.acces.services[0], "Résiliation du contrat")
    sweep()
    sweep()
    assert len(sge.received(ORDER)) == 1
    assert of_point(conseiller, point).services[0].motif_fin == "Résiliation du contrat"


def test_a_list_that_leaves_the_type_out_does_not_end_the_service(sge, conseiller, point):
    order(conseiller, point)
    untyped = faults.rewrite(lambda body: body.replace(b"mesuresTypeCode>", b"mesuresPas>"))
    sge.fail(untyped, on=LIST, times=None)
    sweep()
    assert (running(sge), of_point(conseiller, point).courbe.le_notre) == (["CDC"], True)


def test_options_are_added_changed_and_removed(sge, conseiller, point):
    order(conseiller, point, "CDC", "IDX", publications={"CDC": "P1M"})
    order(conseiller, point, "CDC", "IDX", publications={"CDC": "P1D", "IDX": "P1D"})
    assert publies(PRM) == {"CDC", "IDX"}

    done(acces.modifier_options(user=conseiller, point=point, publications={"IDX": ""}))

    assert [each.options for each in sge.sge.acces.services] == [{False: "P1D"}, {}]
    assert publies(PRM) == {"CDC"}
    with pytest.raises(ValidationError, match="P1D ou P1M"):
        acces.modifier_options(user=conseiller, point=point, publications={"CDC": "P7D"})


def test_a_company_gets_its_corrected_curve(sge, conseiller):
    autoriser(conseiller, catalogue.C4, client_type="entreprise", client_nom="Atelier Fictif")
    point = consulter(prm=catalogue.C4, user=conseiller)
    order(conseiller, point, publications_corrigees={"CDC": "P7D"})
    assert sge.received(ORDER)[0].field("denominationSociale") == "Atelier Fictif"
    assert of_point(conseiller, point).courbe.publication_corrigee == "P7D"
    with pytest.raises(Refusal, match="36 kVA"):
        order(conseiller, point, "PMAX")


def test_an_objection_is_shown_and_costs_only_the_curve(sge, conseiller, point):
    sge.sge.change(PRM, curve_opposed=True)
    job = order(conseiller, point, "CDC", "IDX")
    assert (job.etat, job.code_operateur, running(sge)) == ("partielle", "SGT4H7", ["IDX"])
    assert of_point(conseiller, point).opposition.code == "OPPENR"


def test_a_curve_that_was_switched_on_is_collected_once_it_exists(sge, conseiller, monkeypatch):
    monkeypatch.setattr(upkeep, "METER_MEMORY", 5 * DAY)
    prm = catalogue.C5_SANS_COURBE
    autoriser(conseiller, prm)
    point = consulter(prm=prm, user=conseiller)
    order(conseiller, point)
    sweep()
    assert (of_point(conseiller, point).courbe.etat, Collecte.objects.count()) == ("DEMANDE", 0)

    [service] = sge.sge.acces.services
    service.debut, service.actif_le = paris.today() - 3 * DAY, paris.today() - 2 * DAY
    for _ in range(3):
        sweep()
        Besoin.objects.exclude(collecte_le=None).update(collecte_le=timezone.now())

    assert (Troncon.objects.count(), Collecte.objects.count()) == (2, 1)
    assert Besoin.objects.get().collecte_le is None


def test_nothing_is_ordered_without_the_scope_or_the_contract(sge, settings, conseiller):
    autoriser(conseiller, PRM, portees=["mesures"])
    point = consulter(prm=PRM, user=conseiller)
    with pytest.raises(AutorisationRequired):
        order(conseiller, point, "IDX", "CDC")
    settings.SGE_CONTRAT_ID = ""
    with pytest.raises(NotConfigured, match="SGE_CONTRAT_ID"):
        order(conseiller, point, "IDX")
    assert not sge.received("services")


@pytest.mark.parametrize(
    ("type", "days", "named"), [("CDC", 0, True), ("IDX", 1, True), ("IDX", 0, False)]
)
def test_the_database_refuses_an_order_beyond_the_consent(
    sge, conseiller, monkeypatch, type, days, named
):
    monkeypatch.setattr("portal.soap.sge._claims_consent", lambda envelope: False)
    autorisation = autoriser(conseiller, PRM, portees=["mesures"])
    trace = Trace(conseiller, PRM, autorisation.pk, "mesures") if named else Trace(conseiller, PRM)
    fin = autorisation.expire_le + days * DAY
    with pytest.raises(AutorisationRequired):
        enedis.commander(
            trace, sens="SOUTIRAGE", types={type: {}}, fin=fin, autorisation=autorisation
        )
    assert not sge.calls
