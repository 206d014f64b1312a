import datetime as dt

import pytest
from django.db import OperationalError, connection
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from points.services.consultation import consulter
from portal.jobs.models import Queue
from portal.jobs.services import enqueue
from portal.operations import probes
from portal.operations.models import Processus
from portal.sandbox.sge import catalogue


@pytest.fixture
def scrape(client, settings, db):
    settings.METRICS_TOKEN = "secret"

    def scrape():
        text = client.get("/metrics", headers={"Authorization": "Bearer secret"}).text
        families = text_string_to_metric_families(text)
        return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}

    return scrape


def database_down(*_):
    raise OperationalError


def test_healthz_needs_no_login_database_https_or_known_host(client, settings):
    settings.SECURE_SSL_REDIRECT = True
    assert client.get("/healthz", headers={"Host": "10.0.0.7"}).status_code == 200


def test_readiness_needs_a_migrated_database(client, db):
    assert client.get("/readyz").status_code == 200
    with connection.execute_wrapper(database_down):
        assert client.get("/readyz").status_code == 503

    probes._require_migrated.cache_clear()
    connection.cursor().execute("DELETE FROM django_migrations WHERE app = 'operations'")
    response = client.get("/readyz")
    assert (response.status_code, response.json()) == (503, {"status": "migrations"})


@pytest.mark.parametrize(
    ("token", "header", "status"),
    [("", "Bearer ", 404), ("secret", "", 401), ("secret", "Bearer sécret", 401)],
)
def test_metrics_need_their_token(client, settings, token, header, status):
    settings.METRICS_TOKEN = token
    response = client.get("/metrics", headers={"Authorization": header})
    assert (response.status_code, response.content) == (status, b"")


def test_metrics_describe_the_installation(scrape, conseiller, tls_sandbox):
    now = timezone.now()
    an_hour_ago = now - dt.timedelta(hours=1)
    enqueue("essai", user=conseiller, libelle="Essai", queue=Queue.BULK, not_before=an_hour_ago)
    Processus.objects.create(nom="a", role="bulk", vu_le=now, recoit=True)
    Processus.objects.create(nom="b", role="interactive", vu_le=an_hour_ago, recoit=True)
    consulter(prm=catalogue.C5_BASE, user=conseiller)

    found = scrape()

    assert found["portal_jobs", "en_attente", "bulk"] == 1
    assert found["portal_job_wait_seconds", "bulk"] >= 3600
    assert (found["portal_processes", "bulk"], found["portal_processes", "interactive"]) == (1, 0)
    assert found["portal_recent_calls", "succes", "SGE"] == 1
    assert found["portal_certificate_expiry_timestamp_seconds", "SGE"] > now.timestamp()
    assert catalogue.C5_BASE not in str(found)


def test_metrics_outlive_the_database(scrape):
    with connection.execute_wrapper(database_down):
        assert scrape()["portal_database_up",] == 0
