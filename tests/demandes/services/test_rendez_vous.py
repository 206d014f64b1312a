import datetime as dt

import pytest
from django.core.exceptions import ValidationError

from demandes.etats import Etat
from demandes.services import constats, preparation, rendez_vous
from points.models import Autorisation
from points.services import autorisations
from portal.errors import AutorisationRequired, Conflict
from portal.sandbox import faults
from portal.sandbox.omega import catalogue, replies
from tests.support.demandes import VISITE, envoyee, jour, mardi, traitee
from tests.support.jobs import run_jobs


@pytest.fixture
def agir(gestionnaire, sandbox):
    return lambda service, demande, **arguments: traitee(
        service(demande=demande, user=gestionnaire, **arguments)
    )


@pytest.fixture
def libre(gestionnaire, sandbox):
    return envoyee(gestionnaire, catalogue.SEMESTRIEL, **VISITE)


def creneau(json):
    return {"date": dt.date.fromisoformat(json["date"]), "plage": json["plage"]}


def test_a_free_slot_is_booked_only_once_accepted(sandbox, libre, agir):
    assert (libre.etat, libre.rdv_date) == (Etat.ATTENTE_RDV, mardi())

    demande = agir(rendez_vous.accepter_rdv, libre)
    assert demande.etat == Etat.RDV_PROGRAMME
    assert (demande.rdv_plage, demande.rdv_debut, demande.rdv_fin) == (
        "DM",
        dt.time(8),
        dt.time(10),
    )


def test_slots_are_paged_both_ways_and_one_is_booked(sandbox, gestionnaire, agir):
    demande = envoyee(gestionnaire, catalogue.CRENEAUX, **VISITE)
    first = demande.creneaux
    later = agir(rendez_vous.autres_creneaux, demande, sens="suivant").creneaux
    assert later[0]["date"] > first[-1]["date"]
    with pytest.raises(ValidationError):
        agir(rendez_vous.accepter_rdv, demande, **creneau(first[0]))
    assert agir(rendez_vous.autres_creneaux, demande, sens="precedent").creneaux == first

    demande = agir(rendez_vous.accepter_rdv, demande, **creneau(first[1]))
    (chez_grdf,) = sandbox.omega.creations()
    assert (demande.rdv_date, demande.rdv_plage) == (chez_grdf.date, chez_grdf.plage)
    assert (chez_grdf.date, chez_grdf.plage) == tuple(creneau(first[1]).values())


def test_a_slot_gone_meanwhile_is_said_so(gestionnaire, agir):
    demande = envoyee(gestionnaire, catalogue.CRENEAU_PERDU, **VISITE)
    demande = agir(rendez_vous.accepter_rdv, demande)

    assert (demande.etat, demande.rdv_date) == (Etat.ATTENTE_RDV, None)
    assert demande.creneaux
    assert "pas été réservé" in demande.alerte


def test_a_visit_is_synchronised_with_electricitys(gestionnaire, agir):
    demande = envoyee(gestionnaire, catalogue.SYNCHRO, **VISITE)
    assert len(demande.visites) == 3

    demande = agir(rendez_vous.proposer_creneau, demande, **creneau(demande.visites[1]))
    assert agir(rendez_vous.accepter_rdv, demande).rdv_synchro == 2


def test_giving_up_the_appointment_keeps_the_last_date_sent(sandbox, gestionnaire, agir):
    demande = envoyee(gestionnaire, catalogue.DATE_A_REVOIR, **VISITE)
    assert "DEM_COH" in demande.alerte
    later = mardi() + dt.timedelta(days=7)
    agir(rendez_vous.proposer_creneau, demande, date=later, plage="FA")
    demande = agir(rendez_vous.renoncer_rdv, demande)

    assert (demande.etat, demande.rdv_date) == (Etat.DATE_DEMANDEE, None)
    assert demande.date_demandee == sandbox.omega.creations()[0].date == later


def test_moving_into_the_withdrawal_period_needs_confirming(sandbox, gestionnaire, agir):
    distance = {"vente_a_distance": True, "contrat_signe_le": jour(0)}
    demande = envoyee(gestionnaire, catalogue.SEMESTRIEL, **VISITE, **distance)

    with pytest.raises(Conflict, match="rétracter"):
        agir(rendez_vous.proposer_creneau, demande, date=jour(5), plage="DM")
    with pytest.raises(ValidationError, match="passé"):
        agir(rendez_vous.proposer_creneau, demande, date=jour(-1), plage="DM", confirmer=True)


def test_a_customer_who_withdrew_consent_can_only_be_let_go(sandbox, gestionnaire, libre, agir):
    autorisations.revoquer(autorisation=Autorisation.objects.get(), user=gestionnaire)
    with pytest.raises(AutorisationRequired):
        agir(rendez_vous.accepter_rdv, libre)

    assert agir(preparation.abandonner, libre).etat == Etat.ABANDONNEE
    assert len(sandbox.received("AbandonnerDemande")) == 1


@pytest.mark.parametrize(
    ("service", "arguments", "etat"),
    [
        (rendez_vous.accepter_rdv, {}, Etat.ISSUE_INCONNUE),
        (rendez_vous.renoncer_rdv, {}, Etat.ISSUE_INCONNUE),
        (preparation.abandonner, {}, Etat.ISSUE_INCONNUE),
        (rendez_vous.proposer_creneau, {"date": mardi(), "plage": "FA"}, Etat.ATTENTE_RDV),
    ],
)
def test_a_lost_reply_is_never_guessed(sandbox, libre, agir, service, arguments, etat):
    sandbox.fail(faults.cut())
    demande = agir(service, libre, **arguments)
    run_jobs(skip_waits=True)

    assert (demande.etat, demande.rdv_date, len(sandbox.calls)) == (etat, None, 3)


def test_a_booking_whose_reply_was_lost_is_settled(sandbox, libre, agir):
    sandbox.fail(faults.cut())
    agir(rendez_vous.accepter_rdv, libre)

    demande = agir(constats.regler, libre, situation="rdv_programme", date=mardi(), plage="DM")
    assert (demande.etat, demande.echeance) == (Etat.RDV_PROGRAMME, mardi())


def test_a_request_that_grdf_moved_along_by_itself_is_not_stranded(gestionnaire, libre, agir):
    autorisations.revoquer(autorisation=Autorisation.objects.get(), user=gestionnaire)
    with pytest.raises(ValidationError, match="nouvel état"):
        agir(constats.regler, libre, situation="attente_rdv")

    demande = agir(constats.regler, libre, situation="date_demandee")
    assert (demande.etat, demande.rdv_date) == (Etat.DATE_DEMANDEE, None)


def test_a_closed_omega_leaves_the_slot_to_confirm_later(sandbox, libre, agir):
    sandbox.fail(faults.dmd_ko(replies.CLOSED))

    assert "fermé" in agir(rendez_vous.accepter_rdv, libre).alerte
    assert agir(rendez_vous.accepter_rdv, libre).etat == Etat.RDV_PROGRAMME
