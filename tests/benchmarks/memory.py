"""Peak resident memory of the web process and the worker, for a task and for ten times it."""

import io
import threading
import zipfile
from contextlib import ExitStack, contextmanager

import psutil
import xlsxwriter
from django.conf import settings
from django.urls import reverse

from mesures.models import Serie
from portal.imports.models import Lot, Sort
from portal.jobs.models import OPEN, Etat, Job, Queue
from portal.sandbox.server import Sandbox
from tests.benchmarks import portfolio
from tests.benchmarks.figures import Figure
from tests.benchmarks.rig import Visitor, gestionnaire
from tests.mesures.collecting import ago
from tests.support import imports
from tests.support.stack import wait_for

# Keeping 100 bytes for each row of an export would exceed it.
MOST_GROWTH_MB = 8
SAMPLE_SECONDS = 0.005
FORMATS = ("csv", "xlsx")


@contextmanager
def _peak(processes):
    """Yields a list of each process's highest size so far, in MB."""
    peaks, done = [0] * len(processes), threading.Event()

    def watch():
        while not done.wait(SAMPLE_SECONDS):
            peaks[:] = map(max, peaks, (each.memory_info().rss / 1e6 for each in processes))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield peaks
    finally:
        done.set()
        watcher.join()


def _compare(rig, name, task, *, with_worker=False):
    """`task(visitor, worker, scale)` returns how many rows it handled. Processes start fresh."""
    with ExitStack() as running:
        web = running.enter_context(rig.web(PORTAL_WEB_PROCESSES=1, PORTAL_WEB_THREADS=1))
        worker = None
        if with_worker:
            worker = running.enter_context(rig.worker(Queue.BULK, PORTAL_BULK_THREADS=1))
        visitor = Visitor(web.url, gestionnaire())
        visitor.fetch(reverse("imports:nouveau", args=["points"]))
        watched = web.descendants() + ([psutil.Process(worker.popen.pid)] if worker else [])
        rows, sizes = [], []
        for scale in (1, 10):
            with _peak(watched) as peaks:
                rows.append(task(visitor, worker, scale))
            sizes.append(sum(peaks))
    assert rows[1] > 9 * rows[0] > 0 or rig.tiny, rows
    return Figure(
        f"Memory growth, {name}",
        max(sizes[1] - sizes[0], 0.0),
        "MB",
        at_most=MOST_GROWTH_MB,
        detail=f"{sizes[0]:.0f} MB for {rows[0]:,} rows, {sizes[1]:.0f} MB for {rows[1]:,}",
    )


def _rows_in(content, format):
    if format == "csv":
        return content.count(b"\n") - 1
    return zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml").count(b"<row ") - 1


def _curve_export(rig, format):
    serie = Serie.objects.filter(type="COURBE", point__segment_code="C4").earliest("pk")
    url = reverse("mesures:export", args=[serie.point.prm])

    def task(visitor, _, scale):
        since = ago(portfolio.history_days(rig) // 10 * scale)
        query = f"serie={serie.pk}&maille=echantillon&format={format}&du={since}"
        return _rows_in(visitor.fetch(f"{url}?{query}").content, format)

    return _compare(rig, f"curve export as {format.upper()}", task)


def _list_export(rig, format):
    def task(visitor, _, scale):
        query = f"export={format}&depuis={ago(9 * scale - 1)}"
        return _rows_in(visitor.fetch(f"{reverse('desk:taches')}?{query}").content, format)

    return _compare(rig, f"list export as {format.upper()}", task)


def _sites(first, count, format):
    rows = (imports.site(imports.prm(first + n), f"Client fictif {n}") for n in range(count))
    if format == "csv":
        return imports.as_csv(imports.HEADERS, *rows)
    file = io.BytesIO()
    # With a table of shared strings, as Excel saves it.
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        for line, row in enumerate([imports.HEADERS, *rows]):
            sheet.write_row(line, 0, row)
    return file.getvalue()


def _import(rig, name, format, count, *, to_the_end):
    rig.create("imports")

    def finish(worker):
        worker.nudge()
        wait_for(lambda: not Job.objects.filter(etat__in=OPEN).exists(), "the import", 900)
        assert not Job.objects.exclude(etat=Etat.TERMINEE).exists()

    def task(visitor, worker, scale):
        total = count * scale
        file = f"sites.{format}", _sites(total, total, format)
        visitor.submit(reverse("imports:nouveau", args=["points"]), files={"fichier": file})
        finish(worker)
        lot = Lot.objects.latest("pk")
        if to_the_end:
            visitor.submit(reverse("imports:lancer", args=[lot.pk]))
            finish(worker)
        assert lot.decompte()[Sort.IMPORTEE if to_the_end else Sort.PRETE] == total
        return total

    with Sandbox(record=False) as sandbox:
        settings.SGE_URL = sandbox.url
        return _compare(rig, name, task, with_worker=True)


def measure(rig):
    portfolio.use(rig, rig.pick(100_000, tiny=400))
    formats = rig.pick(FORMATS, tiny=["xlsx"])
    found = [export(rig, format) for export in (_curve_export, _list_export) for format in formats]
    for format in rig.pick(FORMATS, tiny=[]):
        name = f"{format.upper()} import up to its preview"
        found.append(_import(rig, name, format, 5_000, to_the_end=False))
    count = rig.pick(50, tiny=1)
    return [*found, _import(rig, "import with a call a row", "csv", count, to_the_end=True)]
