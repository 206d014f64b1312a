import datetime as dt
import io

import pytest
from django.core.management import call_command
from django.urls import reverse
from django.utils import timezone

from demandes.services import preparation as demandes
from points import access
from points.models import Autorisation, Point, Portee
from points.services import autorisations
from portal.audit import chain
from portal.audit.models import Echange
from portal.compliance import retention, tasks
from tests.support.jobs import run_jobs
from tests.support.journal import recorded
from tests.support.people import autoriser

PCE = "21000000000001"


@pytest.fixture(autouse=True)
def delays(settings):
    settings.RETENTION_DATA_DAYS, settings.RETENTION_PROOF_DAYS = 30, 100


@pytest.fixture
def days_later(monkeypatch):
    now = timezone.now
    return lambda days: monkeypatch.setattr(timezone, "now", lambda: now() + dt.timedelta(days))


def purge(*options):
    out = io.StringIO()
    call_command("retention", "purge", *options, stdout=out)
    return out.getvalue()


def test_data_goes_first_then_the_proof_and_the_journal_stays(site, days_later):
    autorisation = site.authorise("Alix", 50, 10)
    site.fill(20, 5)
    autorisations.revoquer(autorisation=autorisation, user=site.user)
    head = chain.verify()

    days_later(29)
    purge()
    assert len(site.days()) == 2
    days_later(32)
    assert f"Point {site.prm} : Tout s’efface." in purge("--dry-run")
    assert len(site.days()) == 2
    tasks.purge()
    assert site.days() == []
    assert not Point.objects.exists()
    assert Echange.objects.get().reponse == ""
    assert Autorisation.objects.exists()
    assert not retention.dry_run()

    days_later(102)
    purge()
    assert not Autorisation.objects.exists()
    assert recorded("soap.appel")[0].autorisation_id == autorisation.pk
    assert chain.verify(head).rang > head.rang


@pytest.mark.parametrize(("expired", "left"), [(30, [200]), (31, [])])
def test_the_delay_is_in_whole_days(site, expired, left):
    site.authorise("Alix", 300, 250, expired)
    site.fill(200)
    purge()
    assert site.days() == left
    assert Point.objects.exists(), "someone has just looked its public part up"


def test_a_renewal_keeps_everything(site):
    site.authorise("Alix", 300, 250, 60)
    site.authorise("Alix", 300, 65)
    site.fill(200, 5)
    assert "Tout reste" in purge("--dry-run")
    purge()
    assert site.days() == [5, 200]
    assert Point.objects.get().protege_consulte_le
    assert Echange.objects.get().reponse


def test_a_newcomer_does_not_keep_the_last_occupant_s_data(site):
    site.authorise("Alix", 300, 250, 60)
    site.authorise("Billie", 100, 90)
    site.fill(101, 100, 5)
    purge()
    assert site.days() == [5, 100]
    assert Point.objects.get().protege_consulte_le


def test_a_rival_s_word_destroys_nothing(site, partenaire, autre_partenaire):
    site.authorise("Alix", 300, 250, by=partenaire)
    site.authorise("Billie", 100, 90, 60, by=autre_partenaire)
    site.fill(200, 5)
    purge()
    assert site.days() == [5, 200]


def test_purging_a_proof_does_not_revive_a_departed_occupant(site):
    site.authorise("Alix", 900, 800)
    site.authorise("Billie", 400, 390, 200)
    purge()
    assert Autorisation.objects.count() == 2
    assert access.find(site.user, site.prm, Portee.COURBE) is None


def test_replies_and_drafts_with_no_authorisation_go_too(site, days_later):
    site.fill()
    orphan, covered = (
        demandes.creer(user=site.user, donnees={"pce": pce, "nom": "Fictif"})
        for pce in (PCE, "21000000000002")
    )
    autoriser(site.user, covered.pce)
    days_later(32)
    purge()
    orphan.refresh_from_db()
    covered.refresh_from_db()
    assert (orphan.nom, covered.nom, Echange.objects.get().reponse) == ("", "Fictif", "")


def test_a_short_turn_is_carried_on(conseiller, site):
    autoriser(conseiller, PCE, site.prm, signee_le=site.day(90), expire_le=site.day(60))
    assert retention.purge(by=None, seconds=0) == (retention.Tally(points=1), False)
    assert retention.purge(by=None) == (retention.Tally(points=1), True)


def test_the_nightly_purge_can_be_a_dry_run(site, settings):
    settings.RETENTION_DRY_RUN = True
    site.authorise("Alix", 300, 250, 60)
    site.fill(200)
    tasks.purge()
    tasks.report_dry_run()
    assert site.days() == [200]
    assert recorded("conservation.simulee")[0].details["points"] == 1


def test_the_page_simulates_then_purges(site, client, administrateur):
    site.authorise("Alix", 300, 250, 60)
    site.fill(200)
    client.force_login(administrateur)
    assert "Tout s’efface" in client.get(reverse("compliance:simulation")).text
    assert site.days() == [200]
    client.post(reverse("compliance:conservation"))
    run_jobs()
    assert site.days() == []
    assert recorded("conservation.purge")[0].user == administrateur
