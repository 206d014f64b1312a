"""What the first release got wrong between organisations. Each test runs on it, and fails."""

import pytest
from django.core.management import CommandError, call_command

from mesures.models import Valeur
from portal.sandbox.omega.catalogue import GAZPAR, REPONSE_PERDUE
from portal.sandbox.sge.catalogue import C5_BASE as PRM
from tests.support.jobs import run_jobs
from tests.support.journal import tamper
from tests.support.released_api import Caller, ago

ENERGY = {"type": "ENERGIE", "grandeur": "EA"}


@pytest.fixture
def staff(sandbox, gestionnaire):
    """The supplier's customer has been at the point for 150 days."""
    staff = Caller(gestionnaire)
    staff.declare(PRM, moved_in=150, signed=140)
    staff.post("points/", prm=PRM)
    return staff


@pytest.fixture
def partner(sandbox, partenaire):
    return Caller(partenaire)


def collect(caller, days):
    caller.post(f"points/{PRM}/collectes/", debut=ago(days), fin=ago(0), **ENERGY)
    run_jobs()


def days_read(caller):
    return len(caller.get(f"points/{PRM}/mesures/", limite=1000, **ENERGY)["results"])


def test_a_partner_s_expired_mistake_costs_no_measure(staff, partner, settings):
    settings.RETENTION_DATA_DAYS = 10
    collect(staff, 150)
    partner.declare(PRM, moved_in=120, signed=110, expires=50, client_nom="Billie")

    call_command("retention", "purge")

    assert Valeur.objects.count() == 150
    assert days_read(staff) == 150


def test_a_partner_s_move_in_leaves_staff_their_point(staff, partner):
    collect(staff, 30)

    partner.declare(PRM, moved_in=0, signed=0, client_nom="Billie")

    assert days_read(staff) == 30
    assert staff.get(f"points/{PRM}/")["acces"] == "ouvert"


def test_staff_do_not_collect_under_a_partner_s_wider_authorisation(staff, partner):
    partner.declare(PRM)
    collect(staff, 730)
    assert Valeur.objects.count() == 150


def test_staff_do_not_read_under_a_partner_s_wider_authorisation(staff, partner):
    partner.declare(PRM)
    partner.post("points/", prm=PRM)
    collect(partner, 730)
    assert (days_read(partner), days_read(staff)) == (730, 150)


def test_a_switch_does_not_leave_under_someone_else_s_authorisation(sandbox, partner):
    demande = partner.checked(GAZPAR, signed_by="Dominique Exemple")

    refusal = partner.act(demande, "envoyer", confirmer=True)

    assert (partner.settled(demande)["etat"], sandbox.omega.creations()) == ("recevable", [])
    assert refusal["code"] == "client_different"


def test_a_consent_withdrawn_after_sending_reaches_the_work_list(staff, partner):
    demande = partner.sent(GAZPAR)
    (autorisation,) = partner.get("autorisations/")["results"]

    partner.post(f"autorisations/{autorisation['id']}/revoquer/", motif="Le client renonce.")

    for caller in (partner, staff):
        listed = caller.get("demandes/", a_traiter="true")["results"]
        assert [each["id"] for each in listed] == [demande["id"]]


def test_a_partner_cannot_take_another_organisation_s_number(staff, partner):
    theirs, lost = staff.sent(GAZPAR), partner.sent(REPONSE_PERDUE)

    partner.act(lost, "regler", situation="date_demandee", numero=theirs["numero"])

    assert partner.settled(lost)["etat"] == "issue_inconnue"


@pytest.mark.parametrize("change", ["issue = 'erreur'", "reponse = '<autre/>'"])
def test_a_rewritten_call_fails_the_audit(staff, change):
    call_command("audit", "seal")
    call_command("audit", "verify")

    tamper(f"UPDATE audit_echange SET {change}")

    with pytest.raises(CommandError, match="Journal altéré"):
        call_command("audit", "verify")
