"""Fifty people at their desks on the large portfolio, while a collection and a file load run."""

import datetime as dt
import random
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from statistics import median

import requests
from django.conf import settings
from django.db import connection
from django.utils import timezone

from mesures import series
from mesures.models import Collecte, Fichier
from mesures.services import collectes
from points import access
from points.models import Point, Portee
from portal.accounts.roles import Role
from portal.accounts.services import ensure_user
from portal.jobs.models import OPEN, Job, Queue
from tests.benchmarks import night, portfolio, replies, traffic, visits
from tests.benchmarks.figures import Figure, p95
from tests.benchmarks.rig import Visitor, gestionnaire
from tests.mesures.collecting import consulted, last
from tests.support.stack import wait_for

PAUSE_SECONDS = (2, 6)
CALLS_A_SECOND = 5
NIGHTS = 6
# What one click fetches, and how often it is the one chosen.
CLICKS = {
    ("/",): 3,
    ("/recherche/?q={name}",): 2,
    ("/recherche/?q={street}",): 1,
    ("/clients/{client}/",): 3,
    ("/points/{prm}/",): 4,
    ("/points/{prm}/contrat/",): 1,
    ("/points/{prm}/consommation/", "/points/{prm}/consommation/trace/?serie={serie}"): 3,
    ("/points/",): 1,
    ("/autorisations/",): 1,
    ("/demandes/",): 2,
}


def measure(rig):
    points = rig.pick(100_000, tiny=400)
    portfolio.use(rig, points)
    rig.create("busy", template=f"portfolio_{points}")
    seconds, subjects = rig.pick(60, tiny=0.1), visits.subjects(visits.STAFF)
    with ExitStack() as running:
        url = running.enter_context(
            rig.web(PORTAL_WEB_PROCESSES=rig.pick(settings.WEB_PROCESSES, tiny=1))
        ).url
        staff = [Visitor(url, _colleague(number)) for number in range(rig.pick(50, tiny=2))]
        for subject in subjects[: rig.pick(None, tiny=1)]:
            for click in CLICKS:
                _click(staff[0], click, subject)
        server = _start_background_work(rig, running)
        calls, samples = len(server.arrivals), _samples_loaded()
        with ThreadPoolExecutor(len(staff)) as desks:
            until = time.monotonic() + seconds
            days = [desks.submit(_work, each, n, subjects, until) for n, each in enumerate(staff)]
        calls, samples = len(server.arrivals) - calls, _samples_loaded() - samples
        busy = [kind.objects.filter(job__etat__in=OPEN).exists() for kind in (Collecte, Fichier)]
    assert rig.tiny or all(busy), "the background work ended before the measure did"
    clicks = [click for day in days for click in day.result()]
    by_page = defaultdict(list)
    for page, milliseconds, _ in clicks:
        by_page[page].append(milliseconds)
    if rig.verbose:
        for page, times in by_page.items():
            print(f"{median(times):6.0f} {p95(times):6.0f} ms {len(times):4} clicks  {page}")
    times = [milliseconds for _, milliseconds, _ in clicks]
    detail = (
        f"median {median(times):.0f} ms, {len(times)} pages; meanwhile {calls} calls "
        f"and {samples / 1e6:.1f} million samples from files"
    )
    errors = [error for _, _, error in clicks if error]
    return [
        Figure(f"{len(staff)} users at once: p95", p95(times), "ms", at_most=300, detail=detail),
        Figure("The same: errors", len(errors), "pages", at_most=0, detail="".join(errors[:1])),
    ]


def _colleague(number):
    """One in five is a gestionnaire. The first advisers already have their own customers."""
    if number % 5 == 4:
        return ensure_user(username=f"gestionnaire-{number}", role=Role.GESTIONNAIRE)
    return ensure_user(username=f"agent-{number}", role=Role.CONSEILLER)


def _work(visitor, seed, subjects, until):
    dice, done = random.Random(seed), []
    time.sleep(min(dice.uniform(0, PAUSE_SECONDS[0] * 2), max(until - time.monotonic(), 0)))
    while True:
        [click] = dice.choices(list(CLICKS), CLICKS.values())
        done += _click(visitor, click, dice.choice(subjects))
        pause = dice.uniform(*PAUSE_SECONDS)
        if time.monotonic() + pause > until:
            return done
        time.sleep(pause)


def _click(visitor, click, subject):
    """Each page fetched, with its time and its error."""
    done = []
    for page in click:
        started, error = time.perf_counter(), ""
        try:
            visitor.fetch(page.format(**subject))
        except (AssertionError, requests.RequestException) as failure:
            error = str(failure)
        done.append((page, 1000 * (time.perf_counter() - started), error))
    return done


def _samples_loaded():
    return sum(Fichier.objects.values_list("valeurs", flat=True))


def _start_background_work(rig, running):
    """Queues more calls and files than the measure leaves time for, and sees both begin."""
    user, periode = gestionnaire(), last(7 * rig.pick(52, tiny=6))
    server = running.enter_context(traffic.Prepared(periode))
    server.opened.set()
    settings.SGE_URL, settings.SGE_FILES_KEYS = server.url, [night.KEY]
    files = _held_files(rig, user)
    for number in range(rig.pick(20, tiny=1)):
        point = consulted(user, replies.c4_prm(number))
        collectes.collecter(user=user, point=point, key=series.COURBE, periode=periode)
    variables = {"SGE_RATE": CALLS_A_SECOND, "SGE_FILES_KEYS": night.KEY}
    worker = running.enter_context(rig.worker(Queue.BULK, **variables))
    for _ in range(settings.WORKER_THREADS[Queue.BULK]):
        worker.nudge()
    stopped = threading.Event()
    scheduler = threading.Thread(target=_schedule, args=[worker, files, stopped])
    scheduler.start()
    running.callback(scheduler.join)
    running.callback(stopped.set)
    wait_for(lambda: server.arrivals and _samples_loaded(), "the collection and the file to begin")
    return server


def _held_files(rig, user):
    """The jobs of several nights' files for every home, none of which is due yet."""
    homes = Point.objects.filter(access.covered(user, Portee.COURBE), segment_code="C5")
    prms = list(homes.values_list("prm", flat=True))
    ids = []
    for ago in range(1, 1 + rig.pick(NIGHTS, tiny=1)):
        path, _ = night.archive(rig.folder, prms, night.plain_day(ago))
        ids.append(night.deposit(user, path).job_id)
        path.unlink()
    files = Job.objects.filter(pk__in=ids)
    files.update(queue=Queue.BULK, executer_le=timezone.now() + dt.timedelta(days=1))
    return files


def _schedule(worker, files, stopped):
    """Stands in for the scheduler, and lets each file in when the one before it is loaded."""
    while not stopped.wait(0.5):
        turn = files.filter(etat__in=OPEN).order_by("pk").values("pk")[:1]
        held = files.filter(pk__in=turn, executer_le__gt=timezone.now() + dt.timedelta(hours=1))
        held.update(executer_le=timezone.now())
        worker.nudge()
    connection.close()
