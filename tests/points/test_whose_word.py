"""An organisation acts under its own authorisations, and a partner's word binds it alone."""

import pytest
from django.db import IntegrityError, transaction

from mesures import access as mesures
from mesures.models import Troncon, Valeur
from mesures.periode import Periode
from mesures.series import COURBE, PMAX_MENSUELLE
from mesures.services import collectes
from mesures.services.store import store_curve
from points import access
from points.models import Autorisation, Point, Portee, Statut
from points.services import autorisations, consultation, validation
from portal import paris
from portal.audit import journal
from portal.compliance import customers, retention
from portal.sandbox.sge.catalogue import C2, C5_TITULAIRE
from tests.support.curves import flat
from tests.support.jobs import run_jobs
from tests.support.journal import recorded
from tests.support.partenaires import ago, declare, renew, sur_validation
from tests.support.people import api_client

GAS = Portee.CHANGEMENT_FOURNISSEUR


@pytest.fixture
def ours(sandbox, conseiller):
    """The supplier's customer, there for 150 days, with a curve on two days."""
    autorisation = declare(conseiller, C2, moved_in=150, signed=140)
    point = consultation.consulter(prm=C2, user=conseiller)
    for days in (100, 5):
        store_curve(point, COURBE, "W", flat(Periode.of_day(ago(days)), 1000))
    return autorisation


def may_call(user, autorisation, portee=Portee.COURBE):
    call = {"point": C2, "portee": portee, "autorisation_id": autorisation.pk}
    try:
        with transaction.atomic():
            return bool(journal.record(journal.SOAP_CALL, user=user, **call))
    except IntegrityError:
        return False


def test_a_partner_s_expired_mistake_costs_no_measure(ours, partenaire, settings):
    settings.RETENTION_DATA_DAYS = 10
    declare(partenaire, C2, moved_in=120, signed=110, expires=50, client_nom="Billie")
    assert retention.purge(by=None)[0].points == 1
    assert Troncon.objects.count() == 2
    assert Point.objects.get().protege_consulte_le


def test_erasing_a_partner_s_customer_costs_no_measure(ours, partenaire, administrateur):
    theirs = declare(partenaire, C2, moved_in=120, signed=110, client_nom="Billie")
    customer = customers.gather(user=administrateur, autorisation_ids=[theirs.pk], demande_ids=[])
    customers.erase(user=administrateur, customer=customer, with_proofs=True)
    run_jobs()
    assert (Troncon.objects.count(), Autorisation.objects.get()) == (2, ours)


def test_a_partner_s_move_in_leaves_staff_their_point(ours, conseiller, partenaire):
    declare(partenaire, C2, moved_in=0, signed=0, client_nom="Billie")
    assert api_client(conseiller).get(f"/api/v1/points/{C2}/").json()["acces"] == "ouvert"
    assert mesures.reading(conseiller, Point.objects.get(), COURBE).troncons().count() == 2
    assert may_call(conseiller, ours)


def test_staff_keep_to_their_own_narrower_authorisation(ours, conseiller, partenaire):
    wider = declare(partenaire, C2, moved_in=900, signed=1)
    point = Point.objects.get()
    collectes.collecter(
        user=conseiller, point=point, key=COURBE, periode=Periode(ago(160), ago(149))
    )
    run_jobs()
    assert min(Troncon.objects.values_list("jour", flat=True)) == ago(150)
    assert {call.autorisation_id for call in recorded("soap.appel")} == {ours.pk}
    assert mesures.reading(conseiller, point, COURBE).depuis == ago(150)
    assert access.covering(conseiller, [C2], Portee.COURBE) == {C2: (ours.pk, ago(150))}
    assert access.grants(conseiller, Portee.COURBE).get().autorisation == ours
    assert not may_call(conseiller, wider)


def test_the_page_says_when_staff_fall_back(ours, conseiller, partenaire, client):
    theirs = declare(partenaire, C2, signed=1)
    client.force_login(conseiller)
    pages = [f"/points/{C2}/{tab}" for tab in ("", "contrat/", "collectes/")]
    assert not any("d’un partenaire" in client.get(url).text for url in pages)
    autorisations.revoquer(autorisation=ours, user=conseiller)
    assert all("a donnée à Courtier A" in client.get(url).text for url in pages)
    assert may_call(conseiller, theirs)


def test_the_database_refuses_a_call_for_a_departed_occupant(ours, conseiller):
    declare(conseiller, C2, moved_in=20, signed=10, portees=[Portee.MESURES], client_nom="Billie")
    assert not may_call(conseiller, ours)


def test_staff_carry_on_a_partner_s_request_under_its_authorisation(
    conseiller, partenaire, autre_partenaire
):
    own, theirs, rival = (
        declare(user, C2, portees=[GAS]) for user in (conseiller, partenaire, autre_partenaire)
    )
    assert access.usable(conseiller, C2, GAS) == [own]
    assert access.usable(conseiller, C2, GAS, pour=theirs.organisation_id) == [theirs, own]
    assert access.usable(partenaire, C2, GAS, pour=rival.organisation_id) == [theirs]
    assert may_call(conseiller, theirs, GAS)


def test_what_the_supplier_has_in_its_own_right_outlasts_a_partner(
    sandbox, gestionnaire, partenaire, settings
):
    settings.RETENTION_DATA_DAYS = 10
    point = consultation.consulter(prm=C5_TITULAIRE, user=gestionnaire)
    point = consultation.marquer_fourni(point=point, user=gestionnaire, fourni=True)
    periode = Periode(ago(200), ago(40))
    collectes.collecter(user=gestionnaire, point=point, key=PMAX_MENSUELLE, periode=periode)
    run_jobs()
    assert (months := Valeur.objects.count())
    declare(partenaire, C5_TITULAIRE, moved_in=120, signed=110, expires=50)
    retention.purge(by=None)
    declare(partenaire, C5_TITULAIRE, moved_in=0, signed=0)
    assert mesures.reading(gestionnaire, point, PMAX_MENSUELLE).valeurs().count() == months


def test_a_partner_s_mistake_does_not_remove_the_supplier_s_point(sandbox, conseiller, partenaire):
    consultation.consulter(prm=C2, user=conseiller)
    Point.objects.update(consulte_le=paris.midnight(ago(800)))
    declare(partenaire, C2, signed=700, expires=500)
    assert retention.purge(by=None)[0].points == 1
    assert Point.objects.exists()


def test_each_status_word_agrees_with_its_filter_and_with_the_rule(gestionnaire):
    partner = sur_validation()
    declare(gestionnaire, C2, expires=1)
    renew(gestionnaire, declare(gestionnaire, C2))
    for user in (gestionnaire, partner):
        autorisations.revoquer(autorisation=declare(user, C2), user=user)
    declare(partner, C2, expires=1)
    validation.refuser(autorisation=declare(partner, C2), user=gestionnaire, motif="Illisible")
    everyone = list(Autorisation.objects.all())
    for statut in Statut:
        found = set(Autorisation.objects.with_statut(statut, ago(0)))
        assert found == {each for each in everyone if each.statut == statut} != set()
    assert {row.autorisation.statut for row in access.rows(gestionnaire)} == {Statut.VALIDE}
