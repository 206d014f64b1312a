import pytest

from points import jobs
from points.models import Point
from portal.imports import services as imports
from portal.jobs import services
from portal.jobs.models import Queue
from portal.sandbox.sge.catalogue import C2
from tests.support.imports import HEADERS, as_csv, importer, prm, site


@pytest.fixture
def job(conseiller):
    return services.enqueue("essai", user=conseiller, libelle="Essai", queue=Queue.BULK)


def test_only_its_author_stops_a_job(client, job, conseiller, gestionnaire, partenaire):
    for user, status in ((partenaire, 404), (gestionnaire, 403), (conseiller, 302)):
        client.force_login(user)
        assert client.post(f"/taches/{job.pk}/annuler/").status_code == status
    job.refresh_from_db()
    assert job.etat == "annulee"


def test_the_fragment_polls_until_the_job_ends(client, job, conseiller):
    client.force_login(conseiller)
    url, htmx = f"/taches/{job.pk}/", {"HX-Request": "true"}
    assert "every 2s" in client.get(url, headers=htmx).text
    services.cancel(job=job, user=conseiller)
    ended = client.get(url, headers=htmx)
    assert "every 2s" not in ended.text
    assert "job-finished" in ended["HX-Trigger"]


def test_an_admin_stops_jobs(client, job, administrateur):
    client.force_login(administrateur)
    assert "Essai" in client.get("/admin/jobs/job/?q=conseiller").text
    client.post("/admin/jobs/job/", {"action": "arreter", "_selected_action": job.pk})
    job.refresh_from_db()
    assert job.etat == "annulee"


def has_a_link(client, user, job):
    client.force_login(user)
    page = client.get(f"/taches/{job.pk}/")
    assert page.status_code == 200
    return "Ouvrir le dossier" in page.text


def test_a_job_does_not_link_to_its_own_page(client, sandbox, conseiller):
    assert not has_a_link(client, conseiller, jobs.actualiser_lot(prms=[C2], user=conseiller))


def test_a_job_links_to_its_import_for_whoever_can_open_it(
    client, sandbox, gestionnaire, conseiller
):
    lot = importer(gestionnaire, as_csv(HEADERS, site(prm(1), "Client Fictif")))
    assert has_a_link(client, gestionnaire, lot.job)
    assert not has_a_link(client, conseiller, lot.job)
    imports.effacer(lot=lot, user=gestionnaire)
    assert not has_a_link(client, gestionnaire, lot.job)


def test_a_job_does_not_link_to_an_erased_point(client, job, conseiller):
    point = Point.objects.create(prm=C2)
    job.url = f"/points/{C2}/collectes/?collecte=1"
    job.save()
    assert has_a_link(client, conseiller, job)
    point.delete()
    assert not has_a_link(client, conseiller, job)
