"""Following a point by daily files."""

import datetime as dt

import pytest
from django.utils import timezone

from mesures.models import Collecte, Fichier, ServiceAcces, Suivi, Troncon
from mesures.selectors import publications
from mesures.services import suivi
from mesures.services.commandes import ordering
from mesures.services.suivi_publie import SERVICES
from points.models import Autorisation
from portal.sandbox.sge import catalogue
from tests.mesures.collecting import ago, consulted, last, windows
from tests.support.jobs import run_jobs
from tests.support.people import api_client, expirer

HOME = catalogue.C5_BASE
URL = f"/api/v1/points/{HOME}/suivi/"


@pytest.fixture
def followed(enedis, conseiller):
    """With its last three weeks stored."""
    consulted(conseiller, HOME)
    response = api_client(conseiller).put(URL, {"actif": True, "par_fichiers": True})
    assert response.json()["par_fichiers"], response.content
    ordering.commander(user=conseiller, prms=[HOME], debut=ago(21), fin=ago(1), types=SERVICES)
    enedis.deliver()
    enedis.calls.clear()
    return enedis


def night():
    Suivi.objects.update(prochain_le=timezone.now(), a_jour_le=ago(5))
    suivi.launch_due()
    run_jobs()


def test_files_that_keep_a_point_whole_leave_no_call_and_no_job(followed):
    daily = Fichier.objects.filter(mode="Q", job__etat="terminee", points_charges=1)
    assert sorted(daily.values_list("flux", flat=True)) == ["R63B", "R64B", "R66B"]
    assert Troncon.objects.filter(jour=ago(1)).exists()
    # Too recent to be a hole: its file may only be late.
    Troncon.objects.filter(jour=ago(2)).delete()
    night()
    assert (followed.received("mesures"), Collecte.objects.count()) == ([], 0)
    assert Suivi.objects.get().prochain_le > timezone.now()


def test_calls_fill_only_the_holes_and_the_types_no_longer_published(followed):
    Troncon.objects.filter(jour__in=[ago(4), ago(1)]).delete()
    night()
    assert {call.field("mesuresTypeCode") for call in followed.received("mesures")} == {"COURBE"}
    assert windows(followed) == [last(4, until=3)]

    ServiceAcces.objects.filter(type="CDC").update(etat="TERMINE")
    night()
    assert windows(followed)[1:] == [last(1)]


def test_stopping_stops_the_files(followed, conseiller):
    assert not api_client(conseiller).put(URL, {"actif": False}).json()["par_fichiers"]
    run_jobs()
    assert [service.options for service in followed.sge.acces.actifs()] == [{}] * 3


def test_it_ends_with_the_authorisation(followed):
    expirer(Autorisation.objects.get())
    night()
    assert not Suivi.objects.get().actif


def test_a_daily_file_that_does_not_come_is_announced(followed, conseiller, auditeur):
    ServiceAcces.objects.update(debut=ago(9))
    assert publications.en_retard(conseiller) == []
    Fichier.objects.filter(flux="R64B").update(recu_le=timezone.now() - dt.timedelta(hours=31))
    [late] = publications.en_retard(conseiller)
    assert (late.titre.startswith("Index"), publications.en_retard(auditeur)) == (True, [])


def test_the_small_points_file_does_not_hide_that_the_large_ones_is_late(
    followed, conseiller, client
):
    suivi.suivre(user=conseiller, point=consulted(conseiller, catalogue.C4), par_fichiers=True)
    followed.deliver()
    ServiceAcces.objects.update(debut=ago(9))
    Fichier.objects.filter(flux="R63A").update(recu_le=timezone.now() - dt.timedelta(hours=31))
    client.force_login(conseiller)
    assert "Courbes de charge au-delà de 36" in client.get("/").text
    ServiceAcces.objects.filter(prm=catalogue.C4).update(etat="TERMINE")
    assert publications.en_retard(conseiller) == []


def test_it_needs_a_folder_and_the_supplier_s_staff(enedis, conseiller, partenaire, settings):
    settings.SGE_FILES_DIR = ""
    for user, status in ((partenaire, 403), (conseiller, 409)):
        consulted(user, HOME)
        response = api_client(user).put(URL, {"actif": True, "par_fichiers": True})
        assert (response.status_code, Suivi.objects.count()) == (status, 0)
