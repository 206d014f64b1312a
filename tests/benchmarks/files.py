"""A night's curves, from the encrypted archive to committed rows, against `json.loads` alone."""

import gc
import json
import time
from contextlib import ExitStack

import psutil
from django.conf import settings

from mesures.services.fichiers import work
from portal.jobs import runner
from portal.jobs.models import Etat, Job, Queue
from tests.benchmarks import night
from tests.benchmarks.figures import Figure
from tests.benchmarks.memory import _peak
from tests.benchmarks.rig import gestionnaire, sql
from tests.support.stack import wait_for

# The worker holds a few tranches at most. Keeping 300 bytes for each point would exceed it.
MOST_GROWTH_MB = 25
# With this indentation a point takes 10 kB, so that the largest document has a gigabyte.
WIDE = 4


def measure(rig):
    rig.create("files")
    settings.SGE_FILES_KEYS = [night.KEY]
    user, prms = gestionnaire(), night.prms(rig.pick(100_000, tiny=200))
    night.enrol(user, prms)
    return [*_speed(rig, user, prms), *_two_workers(rig, user, prms), _memory(rig, user, prms)]


def _check(fichier, prms, day):
    fichier.refresh_from_db()
    assert fichier.job.etat == Etat.TERMINEE, fichier.job.message
    [(stored,)] = sql(
        "SELECT sum(cardinality(valeurs)) FROM mesures_troncon WHERE jour = %s", [day]
    )
    assert stored == fichier.valeurs == len(prms) * night.SAMPLES_A_POINT


def _speed(rig, user, prms):
    """The first night, which also makes each point's series."""
    day = night.plain_day(1)
    path, size = night.archive(rig.folder, prms, day)
    text = b"".join(night.text(prms, day)).decode()
    gc.collect()
    started = time.perf_counter()
    parsed = json.loads(text)
    parsing = time.perf_counter() - started
    del parsed, text

    started = time.perf_counter()
    fichier = night.deposit(user, path)
    while runner.run_one(fichier.job_id):
        pass
    loading = time.perf_counter() - started
    path.unlink()
    _check(fichier, prms, day)
    detail = (
        f"{loading:.1f} s against {parsing:.1f} s; {len(prms):,} points, {fichier.valeurs:,} "
        f"samples, {size / 1e6:.0f} MB"
    )
    return [
        Figure(
            "A night's file, against json.loads", loading / parsing, "×", at_most=6, detail=detail
        )
    ]


def _load_with(workers, user, path):
    """Stands in for the scheduler, which wakes the workers."""
    fichier = night.deposit(user, path)
    path.unlink()
    Job.objects.filter(pk=fichier.job_id).update(queue=Queue.BULK)

    def finished():
        for worker in workers:
            worker.nudge()
        time.sleep(0.2)
        return not Job.objects.get(pk=fichier.job_id).is_open

    wait_for(finished, "the file")
    return fichier


def _worker(rig):
    return rig.worker(Queue.BULK, SGE_FILES_KEYS=night.KEY, PORTAL_BULK_THREADS=2)


def _warmed(rig, running, user, prms):
    worker = running.enter_context(_worker(rig))
    _load_with([worker], user, night.archive(rig.folder, prms[:1], night.plain_day(40))[0])
    return worker


def _two_workers(rig, user, prms):
    day = night.plain_day(2)
    with ExitStack() as running:
        workers = [_warmed(rig, running, user, prms) for _ in range(2)]
        path, _ = night.archive(rig.folder, prms, day)
        processes = [psutil.Process(worker.popen.pid) for worker in workers]
        before, started = [each.cpu_times().user for each in processes], time.perf_counter()
        fichier = _load_with(workers, user, path)
        seconds = time.perf_counter() - started
        spent = [each.cpu_times().user - at for each, at in zip(processes, before, strict=True)]
    _check(fichier, prms, day)
    helped = Job.objects.filter(kind=work.REINFORCEMENT_KIND, arguments__tache=fichier.job_id)
    tranches = sum(helped.values_list("fait", flat=True))
    return [
        Figure(
            "Two workers: the lesser share of the work",
            100 * min(spent) / max(sum(spent), 0.01),
            "%",
            at_least=25,
            detail=f"by processor time; {seconds:.1f} s in all; {tranches} tranches shared",
        )
    ]


def _memory(rig, user, prms):
    sizes, peaks = [], []
    for ago, some in ((3, prms[: len(prms) // 10]), (4, prms)):
        with ExitStack() as running:
            worker = _warmed(rig, running, user, prms)
            day = night.plain_day(ago)
            path, size = night.archive(rig.folder, some, day, indent=WIDE)
            with _peak([psutil.Process(worker.popen.pid)]) as peak:
                fichier = _load_with([worker], user, path)
            _check(fichier, some, day)
            sizes.append(size / 1e6)
            peaks.append(peak[0])
    return Figure(
        "Memory growth, published file",
        max(peaks[1] - peaks[0], 0.0),
        "MB",
        at_most=MOST_GROWTH_MB,
        detail=", ".join(map("{:.0f} MB for a document of {:.0f} MB".format, peaks, sizes)),
    )
