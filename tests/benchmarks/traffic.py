"""Real workers collecting curves over HTTP, from a server that has its replies ready."""

import threading
import time
from contextlib import ExitStack
from dataclasses import dataclass

from django.conf import settings

from mesures import series
from mesures.services import collectes
from mesures.sge.query import Query
from portal.audit.models import Echange
from portal.jobs.models import OPEN, Etat, Job, Queue
from portal.sandbox.server import Sandbox
from portal.sandbox.soap import Reply
from tests.benchmarks import replies
from tests.benchmarks.rig import gestionnaire, sql
from tests.mesures.collecting import consulted, last
from tests.support.stack import PATIENCE, wait_for


class Prepared(Sandbox):
    """Notes when each call for measures arrives, and answers none until `opened` is set."""

    def __init__(self, periode):
        super().__init__(record=False)
        self.opened, self.arrivals = threading.Event(), []
        self.weeks = {
            str(week.debut): replies.simulated(Query(replies.c4_prm(0), series.COURBE, week))
            for week in periode.windows(7)
        }

    def answer(self, call):
        if call.service != "mesures":
            return super().answer(call)
        self.arrivals.append(call.at)
        self.opened.wait(PATIENCE)
        body = self.weeks[call.field("dateDebut")]
        return Reply(body.replace(replies.c4_prm(0).encode(), call.prm.encode(), 1))


@dataclass(frozen=True)
class Traffic:
    """`seconds` run from `opened`, when every thread held a call, to the last job's commit."""

    arrivals: list[float]
    opened: float
    seconds: float
    trace_bytes: int

    @property
    def timed(self):
        return [arrival for arrival in self.arrivals if arrival > self.opened]


def collect(rig, *, points, weeks, workers, rate=0):
    """One collection of this many weeks for each point, with production's threads a worker."""
    rig.create("traffic")
    user, periode = gestionnaire(), last(7 * weeks)
    queue = Queue.INTERACTIVE if weeks <= collectes.INTERACTIVE_WINDOWS else Queue.BULK
    threads = rig.pick(settings.WORKER_THREADS[queue], tiny=1)
    with Prepared(periode) as server, ExitStack() as running:
        settings.SGE_URL = server.url
        known = [consulted(user, replies.c4_prm(number)) for number in range(points)]
        before = _trace_bytes()
        for point in known:
            collectes.collecter(user=user, point=point, key=series.COURBE, periode=periode)
        for _ in range(workers):
            worker = running.enter_context(rig.worker(queue, SGE_RATE=rate, SGE_TIMEOUT=PATIENCE))
            for _ in range(threads):
                worker.nudge()
        running.callback(server.opened.set)
        wait_for(lambda: len(server.arrivals) >= workers * threads, "every thread's first call")
        opened = time.monotonic()
        server.opened.set()
        wait_for(lambda: not Job.objects.filter(etat__in=OPEN).exists(), "the collections")
        seconds = time.monotonic() - opened
    _check(server, points, periode, weeks)
    return Traffic(sorted(server.arrivals), opened, seconds, _trace_bytes() - before)


def _trace_bytes():
    tables = "^(audit_|jobs_job$|mesures_collecte$|mesures_volet$)"
    sizes = "SELECT sum(pg_total_relation_size(relid)) FROM pg_stat_user_tables WHERE relname ~ %s"
    return int(sql(sizes, [tables])[0][0])


def _check(server, points, periode, weeks):
    """Each week was asked for once, under a journalled authorisation, and stored in full."""
    assert set(Job.objects.values_list("etat", flat=True)) == {Etat.TERMINEE}
    logged = Echange.objects.filter(
        issue=Echange.Issue.SUCCES, evenement__portee="courbe", evenement__autorisation_id__gt=0
    )
    assert len(server.arrivals) == logged.count() == points * weeks
    assert sql("SELECT sum(minutes_connues) FROM mesures_troncon") == [(points * periode.minutes,)]
