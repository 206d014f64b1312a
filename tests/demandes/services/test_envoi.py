"""Steps 1 and 2 against the sandbox, with every way in which a call can end."""

import datetime as dt

import pytest
from django.core.exceptions import ValidationError
from django.utils import timezone

from demandes.etats import Etat
from demandes.services import constats, preparation, restoration, suites
from points.models import Autorisation
from points.services import autorisations
from portal import paris
from portal.audit.models import Evenement
from portal.errors import AutorisationRequired, Conflict, Forbidden
from portal.jobs import services as jobs
from portal.jobs.models import Job
from portal.sandbox import faults
from portal.sandbox.omega import catalogue, replies
from portal.soap.errors import NotConfigured
from tests.support.demandes import VISITE, brouillon, chf, envoyee, jour, mardi, traitee, verifiee
from tests.support.jobs import run_jobs

CREER = "CreerDemandeCHF"
pytestmark = pytest.mark.usefixtures("sandbox")


def champs(demande):
    return [(each["champ"], each["code"]) for each in demande.erreurs_omega]


def test_a_gazpar_switch_is_recorded_with_its_number_and_its_history(sandbox, gestionnaire):
    demande = envoyee(gestionnaire)

    (chez_grdf,) = sandbox.omega.creations()
    assert (demande.etat, demande.numero) == (Etat.DATE_DEMANDEE, chez_grdf.numero)
    assert (chez_grdf.date, chez_grdf.reference) == (mardi(), f"CHF-{demande.pk}")
    passages = ["brouillon", "verification", "recevable", "attente_envoi", "envoi", "date_demandee"]
    assert [etape.vers for etape in demande.etapes.all()] == passages
    journal = Evenement.objects.filter(action="demande.transition").order_by("id")
    assert [entry.details["vers"] for entry in journal] == passages
    calls = Evenement.objects.filter(action="soap.appel")
    assert [call.autorisation_id for call in calls] == [Autorisation.objects.get().pk] * 2


@pytest.mark.parametrize(
    ("pce", "etat", "champ"),
    [
        (catalogue.UNKNOWN, Etat.NON_RECEVABLE, "pce"),
        (catalogue.NON_RECEVABLE, Etat.NON_RECEVABLE, ""),
        (catalogue.DEPARTEMENT, Etat.NON_RECEVABLE, "code_postal"),
        (catalogue.CAD_INVALIDE, Etat.BROUILLON, "cad"),
        (catalogue.HABILITATION, Etat.BROUILLON, ""),
        (catalogue.SANS_LOGIN, Etat.BROUILLON, ""),
    ],
)
def test_a_refused_check_blames_the_pce_only_when_omega_does(gestionnaire, pce, etat, champ):
    demande = verifiee(gestionnaire, pce, code_postal="75011")

    assert (demande.etat, champs(demande)[0][0]) == (etat, champ)
    assert demande.erreurs_omega[0]["message"] not in demande.etapes.last().messages
    with pytest.raises(Conflict):
        preparation.envoyer(demande=demande, user=gestionnaire)


def test_a_lost_check_is_not_repeated_by_itself(sandbox, gestionnaire):
    sandbox.fail(faults.cut())
    demande = verifiee(gestionnaire)
    run_jobs(skip_waits=True)

    assert (demande.etat, len(sandbox.calls)) == (Etat.BROUILLON, 1)
    assert "relancer la vérification" in demande.alerte


@pytest.mark.parametrize(
    ("pce", "days"),
    [(catalogue.MHS_DEMANDEE, 4), (catalogue.MHS_PROGRAMMEE, 2), (catalogue.MHS_LOINTAINE, 10)],
)
def test_a_pending_mhs_forces_the_date(sandbox, gestionnaire, pce, days):
    demande = verifiee(gestionnaire, pce)
    demande = preparation.modifier(demande=demande, user=gestionnaire, donnees=chf(pce))
    assert demande.date_demandee == jour(days)

    demande = traitee(preparation.envoyer(demande=demande, user=gestionnaire))
    assert demande.date_demandee == sandbox.omega.creations()[0].date == jour(days)


def test_a_stale_remote_reading_asks_for_the_customers_index(gestionnaire):
    demande = verifiee(gestionnaire, catalogue.RELEVE_ANCIEN)
    with pytest.raises(ValidationError) as refusal:
        preparation.envoyer(demande=demande, user=gestionnaire)
    assert list(refusal.value.message_dict) == ["index_client"]

    index = {"index_client": "4 200", "index_client_date": jour(0)}
    preparation.modifier(demande=demande, user=gestionnaire, donnees=index)
    assert (
        traitee(preparation.envoyer(demande=demande, user=gestionnaire)).etat == Etat.DATE_DEMANDEE
    )


def test_a_coherence_code_with_an_acceptance_is_a_remark(gestionnaire):
    demande = envoyee(gestionnaire, catalogue.CAR_HORS_PLAGE)

    assert demande.etat == Etat.DATE_DEMANDEE
    assert [each["code"] for each in demande.remarques_omega] == ["DEM_COH406"]


def test_a_rejection_is_corrected_and_sent_again(sandbox, gestionnaire):
    demande = envoyee(gestionnaire, tarif_actuel="T1", car_kwh=15_000)
    assert (demande.etat, champs(demande)) == (Etat.REJETEE, [("car_kwh", "DEM_COH55")])

    demande = preparation.modifier(
        demande=demande, user=gestionnaire, donnees={"tarif_actuel": "T2"}
    )
    assert champs(demande) == []
    with pytest.raises(Conflict, match="ne sera pas envoyée"):
        preparation.envoyer(demande=demande, user=gestionnaire)
    demande = traitee(preparation.envoyer(demande=demande, user=gestionnaire, confirmer=True))

    assert (demande.etat, demande.nom) == (Etat.DATE_DEMANDEE, "Fictive")
    assert len(sandbox.omega.creations()) == 1


def test_a_click_on_an_old_page_does_not_resend_a_rejection(sandbox, gestionnaire):
    vue = verifiee(gestionnaire, catalogue.TELEPHONE)
    demande = traitee(preparation.envoyer(demande=vue, user=gestionnaire, version=vue.version))
    assert champs(demande) == [("contact_telephone", "")]

    with pytest.raises(Conflict, match="a changé"):
        preparation.envoyer(demande=vue, user=gestionnaire, version=vue.version)
    with pytest.raises(Conflict, match="pas été modifié"):
        preparation.envoyer(demande=vue, user=gestionnaire)


@pytest.mark.parametrize(
    "fault",
    [
        faults.cut(),
        faults.dropped(),
        faults.html(),
        faults.truncated(),
        faults.http(503),
        faults.dmd_ko(replies.INTERRUPTED, processed=True),
        faults.slow(0.6),
    ],
)
def test_a_doubtful_creation_goes_to_a_person(sandbox, gestionnaire, settings, fault):
    demande = verifiee(gestionnaire)
    settings.OMEGA_TIMEOUT = 0.4
    sandbox.fail(fault, on=CREER)
    preparation.envoyer(demande=demande, user=gestionnaire)
    run_jobs(skip_waits=True)

    assert traitee(demande).etat == Etat.ISSUE_INCONNUE
    assert len(sandbox.received(CREER)) == 1
    for service in (preparation.envoyer, preparation.verifier, preparation.abandonner):
        with pytest.raises(Conflict):
            service(demande=demande, user=gestionnaire)


def test_the_number_survives_a_crash_on_the_rest_of_the_reply(sandbox, gestionnaire, monkeypatch):
    demande = verifiee(gestionnaire)
    monkeypatch.setattr(suites, "recevoir", lambda *_: 1 / 0)
    demande = traitee(preparation.envoyer(demande=demande, user=gestionnaire))

    assert (demande.etat, demande.numero) == (
        Etat.ISSUE_INCONNUE,
        sandbox.omega.creations()[0].numero,
    )
    with pytest.raises(ValidationError, match="existe chez GRDF"):
        constats.regler(demande=demande, user=gestionnaire, situation="non_creee", confirmer=True)


def test_an_unknown_outcome_is_settled_with_the_number_found(sandbox, gestionnaire):
    demande = envoyee(gestionnaire, catalogue.REPONSE_PERDUE)
    taken = envoyee(gestionnaire).numero
    for wrong in ("", taken):
        with pytest.raises(ValidationError):
            constats.regler(
                demande=demande, user=gestionnaire, situation="date_demandee", numero=wrong
            )

    numero = sandbox.omega.creations(demande.pce)[0].numero
    demande = constats.regler(
        demande=demande, user=gestionnaire, situation="date_demandee", numero=f" {numero} "
    )
    assert (demande.etat, demande.numero) == (Etat.DATE_DEMANDEE, numero)


def test_wrongly_settled_as_never_created_is_caught_by_the_new_check(sandbox, gestionnaire):
    demande = envoyee(gestionnaire, catalogue.REPONSE_PERDUE)
    with pytest.raises(Conflict, match="peut encore créer"):
        constats.regler(demande=demande, user=gestionnaire, situation="non_creee")
    constats.regler(demande=demande, user=gestionnaire, situation="non_creee", confirmer=True)

    with pytest.raises(Conflict):
        preparation.envoyer(demande=demande, user=gestionnaire)
    assert (
        traitee(preparation.verifier(demande=demande, user=gestionnaire)).etat == Etat.NON_RECEVABLE
    )
    assert len(sandbox.received(CREER)) == 1


@pytest.mark.parametrize("pce", [catalogue.FERME, catalogue.MAINTENANCE])
def test_a_closed_omega_is_tried_again_later(sandbox, gestionnaire, pce):
    demande = envoyee(gestionnaire, pce)
    assert demande.etat == Etat.ATTENTE_ENVOI
    assert demande.tache.executer_le > timezone.now() + dt.timedelta(minutes=9)

    assert (
        traitee(preparation.relancer(demande=demande, user=gestionnaire)).etat == Etat.DATE_DEMANDEE
    )
    assert len(sandbox.omega.creations()) == 1


def test_a_refused_connection_is_known_to_have_sent_nothing(sandbox, gestionnaire):
    demande = verifiee(gestionnaire)
    with sandbox.down():
        demande = traitee(preparation.envoyer(demande=demande, user=gestionnaire))
    assert demande.etat == Etat.ATTENTE_ENVOI

    run_jobs(skip_waits=True)
    assert (traitee(demande).etat, len(sandbox.received(CREER))) == (Etat.DATE_DEMANDEE, 1)


def _revoke(demande, user, monkeypatch):
    autorisations.revoquer(autorisation=Autorisation.objects.get(), user=user)


def _let_the_date_pass(demande, user, monkeypatch):
    later = jour(40)
    monkeypatch.setattr(paris, "today", lambda: later)


def _deactivate(demande, user, monkeypatch):
    type(user).objects.filter(pk=user.pk).update(is_active=False)


def _demote(demande, user, monkeypatch):
    user.groups.clear()


def _cancel_the_job(demande, user, monkeypatch):
    jobs.cancel(job=demande.tache, user=user)


@pytest.mark.parametrize(
    "event", [_revoke, _let_the_date_pass, _deactivate, _demote, _cancel_the_job]
)
def test_a_waiting_request_is_checked_anew(sandbox, gestionnaire, monkeypatch, event):
    demande = envoyee(gestionnaire, catalogue.FERME)
    event(demande, gestionnaire, monkeypatch)
    run_jobs(skip_waits=True)

    assert (traitee(demande).etat, len(sandbox.received(CREER))) == (Etat.RECEVABLE, 1)
    assert demande in type(demande).objects.a_traiter()


def test_a_send_taken_back_then_made_again_leaves_once(sandbox, gestionnaire):
    demande = preparation.envoyer(demande=verifiee(gestionnaire), user=gestionnaire)
    first = demande.tache
    assert preparation.suspendre(demande=demande, user=gestionnaire).etat == Etat.RECEVABLE
    preparation.envoyer(demande=demande, user=gestionnaire)
    Job.objects.filter(pk=first.pk).update(etat="en_attente", annulation_demandee=False)

    assert (traitee(demande).etat, len(sandbox.received(CREER))) == (Etat.DATE_DEMANDEE, 1)


def test_a_restored_backup_sends_nothing(sandbox, gestionnaire):
    demande = preparation.envoyer(demande=verifiee(gestionnaire), user=gestionnaire)

    assert restoration.doubt_pending_sends() == 1
    assert (traitee(demande).etat, sandbox.received(CREER)) == (Etat.ISSUE_INCONNUE, [])


def test_a_request_ready_at_the_backup_needs_a_new_check(gestionnaire):
    demande = verifiee(gestionnaire)

    assert restoration.doubt_pending_sends() == 1
    assert list(type(demande).objects.a_traiter()) == [demande]
    with pytest.raises(Conflict, match="Brouillon"):
        preparation.envoyer(demande=demande, user=gestionnaire)


def test_calls_need_the_permission_the_authorisation_and_a_configuration(
    sandbox, gestionnaire, conseiller, settings
):
    with pytest.raises(Forbidden, match="Envoyer"):
        preparation.envoyer(demande=verifiee(conseiller), user=conseiller)
    sans_accord = preparation.creer(user=gestionnaire, donnees=chf(catalogue.SEMESTRIEL, **VISITE))
    with pytest.raises(AutorisationRequired):
        preparation.verifier(demande=sans_accord, user=gestionnaire)
    settings.OMEGA_URL = ""
    with pytest.raises(NotConfigured):
        preparation.verifier(demande=brouillon(gestionnaire, catalogue.T1), user=gestionnaire)
    assert len(sandbox.calls) == 1


def test_the_switch_takes_effect_only_once_its_day_has_come(gestionnaire):
    demande = envoyee(gestionnaire)
    with pytest.raises(ValidationError, match="à venir"):
        constats.constater_effet(demande=demande, user=gestionnaire)

    demande = constats.constater_effet(
        demande=demande, user=gestionnaire, date=jour(0), confirmer=True
    )
    assert (demande.etat, demande.date_effet) == (Etat.EFFECTIVE, jour(0))
