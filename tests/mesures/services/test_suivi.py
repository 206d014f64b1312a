import datetime as dt

import pytest
from django.utils import timezone

from mesures import tasks
from mesures.models import Collecte, Suivi, Troncon
from mesures.services import suivi
from points.models import Autorisation
from portal import paris
from portal.celery import app
from portal.jobs.models import Job
from portal.sandbox.sge import catalogue
from tests.mesures.collecting import ago, consulted, last, windows
from tests.support.jobs import run_jobs
from tests.support.people import autoriser, expirer


@pytest.fixture
def followed(sandbox, conseiller):
    return suivi.suivre(user=conseiller, point=consulted(conseiller, catalogue.C5_BASE))


def night():
    Suivi.objects.update(prochain_le=timezone.now())
    tasks.refresh_followed_points()
    run_jobs()


def test_the_scheduler_knows_the_task():
    app.finalize()
    assert "mesures.tasks.refresh_followed_points" in app.conf.beat_schedule


def test_each_night_fetches_only_what_recent_days_lack(sandbox, followed):
    assert suivi.launch_due() == 0
    night()
    assert windows(sandbox) == [last(7), last(14, 7)]
    assert Collecte.objects.get().job.queue == "bulk"
    next_run = Suivi.objects.get().prochain_le
    assert next_run > timezone.now()
    assert next_run.astimezone(paris.PARIS).time() == suivi.NIGHTLY_AT

    Troncon.objects.filter(jour=ago(9)).delete()
    sandbox.calls.clear()
    night()
    assert windows(sandbox) == [last(9, 8)]


def test_missed_nights_are_made_up_and_old_reports_dropped(sandbox, followed):
    night()
    Job.objects.update(termine_le=timezone.now() - dt.timedelta(days=40))
    Suivi.objects.update(a_jour_le=ago(40))
    night()
    assert Troncon.objects.earliest("jour").jour == ago(54)
    assert (Collecte.objects.count(), Suivi.objects.get().a_jour_le) == (1, ago(0))


def test_following_ends_with_the_last_authorisation(sandbox, conseiller, followed):
    first, renewed = Autorisation.objects.get(), autoriser(conseiller, followed.point.prm)
    followed.point.fourni_par_nous = True
    followed.point.save()
    expirer(first)
    night()
    assert Suivi.objects.get().actif
    expirer(renewed)
    sandbox.calls.clear()
    night()
    stopped = Suivi.objects.get()
    assert (stopped.actif, sandbox.received("mesures")) == (False, [])
    assert "Aucune autorisation valide" in stopped.motif_arret


def test_following_ends_with_its_users_account(sandbox, conseiller, followed):
    conseiller.is_active = False
    conseiller.save()
    night()
    assert "désactivé" in Suivi.objects.get(actif=False).motif_arret
    assert not sandbox.received("mesures")
