import pytest

from portal.jobs import services
from portal.jobs.models import Queue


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
