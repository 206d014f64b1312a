"""Prometheus metrics. Requests are counted by each web server; the rest is read from the
database, so any one server reports for the whole installation."""

import datetime as dt
import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from django.db import Error
from django.db.models import Avg, Count, Min
from django.utils import timezone
from prometheus_client import CollectorRegistry, Histogram, generate_latest, multiprocess
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from demandes.etats import OUVERTES
from demandes.models import Demande
from portal.audit.models import Echange, Empreinte
from portal.jobs.models import OPEN, Etat, Job, Queue
from portal.operations.doctor.operators import endpoints
from portal.operations.models import SCHEDULER, Processus
from portal.soap import certificate, health

logger = logging.getLogger(__name__)

RECENT = dt.timedelta(minutes=5)
REQUESTS = Histogram(
    "portal_request_seconds",
    "Time to answer a request",
    ["route", "status"],
    buckets=(0.025, 0.05, 0.1, 0.2, 0.5, 1, 5, 30),
    registry=None,
)


def exposition() -> bytes:
    registry = CollectorRegistry()
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        multiprocess.MultiProcessCollector(registry)
    else:
        registry.register(REQUESTS)
    registry.register(Installation())
    return generate_latest(registry)


class Installation(Collector):
    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            stored = [*_jobs(), *_processes(), *_calls(), *_backlogs()]
        except Error:
            logger.warning("Metrics: the database does not answer", exc_info=True)
            stored = []
        yield _gauge("database_up", "Whether the database answers", [], [[bool(stored)]])
        yield from stored
        yield _certificates()


def _gauge(
    name: str, meaning: str, labels: list[str], rows: Iterable[Sequence[Any]]
) -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"portal_{name}", meaning, labels=labels)
    for *values, number in rows:
        family.add_metric(values, number)
    return family


def _jobs() -> Iterator[GaugeMetricFamily]:
    now = timezone.now()
    open_jobs = Job.objects.filter(etat__in=OPEN)
    counts = {(q, e): n for q, e, n in open_jobs.values_list("queue", "etat").annotate(Count("pk"))}
    rows = [(q, e.value, counts.get((q, e), 0)) for q in Queue.values for e in OPEN]
    yield _gauge("jobs", "Open jobs", ["queue", "etat"], rows)
    due = open_jobs.filter(etat=Etat.EN_ATTENTE, executer_le__lte=now)
    oldest = dict(due.values_list("queue").annotate(Min("executer_le")))
    waits = [(queue, (now - oldest.get(queue, now)).total_seconds()) for queue in Queue.values]
    yield _gauge("job_wait_seconds", "How long the oldest due job has waited", ["queue"], waits)
    failed = Job.objects.filter(etat=Etat.ECHOUEE, modifie_le__gt=now - RECENT).count()
    yield _gauge("recent_failed_jobs", "Jobs failed in the last five minutes", [], [[failed]])


def _processes() -> Iterator[GaugeMetricFamily]:
    alive = dict(Processus.objects.alive().values_list("role").annotate(Count("pk")))
    rows = [(role, alive.get(role, 0)) for role in [*Queue.values, SCHEDULER]]
    yield _gauge("processes", "Live schedulers, and live workers by queue", ["role"], rows)


def _calls() -> Iterator[GaugeMetricFamily]:
    recent = Echange.objects.filter(evenement__horodatage__gt=timezone.now() - RECENT)
    counts = recent.values_list("operateur", "issue").annotate(Count("pk"))
    yield _gauge(
        "recent_calls", "SOAP calls in the last five minutes", ["operator", "issue"], counts
    )
    timed = recent.exclude(duree_ms=None).values_list("operateur").annotate(Avg("duree_ms"))
    means = [(operator, milliseconds / 1000) for operator, milliseconds in timed]
    yield _gauge("recent_call_seconds", "Their mean duration", ["operator"], means)
    outages = [(each.operator, health.outage(each.operator) is not None) for each in endpoints()]
    yield _gauge("operator_outage", "Whether calls wait for an operator", ["operator"], outages)


def _backlogs() -> Iterator[GaugeMetricFamily]:
    open_by_state = dict(Demande.objects.ouvertes().values_list("etat").annotate(Count("pk")))
    rows = [(etat.value, open_by_state.get(etat, 0)) for etat in OUVERTES]
    yield _gauge("demandes", "Open gas switches", ["etat"], rows)
    unsealed = Empreinte.objects.count()
    yield _gauge("journal_unsealed", "Journal entries not yet chained", [], [[unsealed]])


def _certificates() -> GaugeMetricFamily:
    rows = []
    for endpoint in endpoints():
        with suppress(OSError, ValueError):
            chain = certificate.chain(endpoint)
            ends = min(each.not_valid_after_utc for each in chain)
            rows.append((endpoint.operator, ends.timestamp()))
    meaning = "When the client certificate or its chain expires"
    return _gauge("certificate_expiry_timestamp_seconds", meaning, ["operator"], rows)
