"""From the bytes of a one-week reply to committed rows, against two usual ways of doing it."""

import gc
import logging
import time
from pathlib import Path
from statistics import median

import lowatt_enedis
import requests
import zeep
from django.conf import settings
from django.db import connection, models, transaction

from mesures import series
from mesures.ledger import storage
from mesures.models import LedgerChange, Troncon
from mesures.services import store
from mesures.sge.query import Query
from points.models import Point
from portal.sandbox.server import Sandbox
from tests.benchmarks import replies
from tests.benchmarks.figures import Figure, milliseconds
from tests.benchmarks.rig import gestionnaire, sql
from tests.mesures.collecting import consulted, last

SERVICE = "ConsultationMesuresDetaillees-v2.0"
OPERATION = "consulterMesuresDetaillees"
# Each way takes a few replies in a row, as a worker does, then yields to the next.
IN_A_ROW = 5


class Sample(models.Model):
    """The usual table: a row a sample."""

    pk = models.CompositePrimaryKey("serie", "debut")
    serie = models.IntegerField()
    debut = models.DateTimeField()
    valeur = models.IntegerField(null=True)
    pas = models.CharField(max_length=8)
    nature = models.CharField(max_length=1)

    class Meta:
        app_label = "benchmarks"

    def __str__(self):
        return f"{self.serie} {self.debut}"


def with_portal(content, query):
    def run(point):
        store.store_blocks(point, replies.decode(content, query))

    return run


def lowatt_decoder():
    """Its own client, handed the reply: no request is built and nothing is sent."""
    logging.getLogger("suds").setLevel(logging.WARNING)
    client = lowatt_enedis.get_client(SERVICE, "", "")
    method = getattr(client.service, OPERATION).method

    def run(content):
        _, decoded = method.binding.output.get_reply(method, content)
        assert len(decoded.grandeur[0].mesure) == content.count(b"<mesure>")

    return run


def with_zeep(content):
    client = zeep.Client(str(next(Path(lowatt_enedis.WSDL_DIR).glob(f"*/{SERVICE}.wsdl"))))
    binding = client.service._binding
    response = requests.Response()
    response.status_code, response._content = 200, content

    def run(point):
        decoded = binding.process_reply(client, binding.get(OPERATION), response)
        with transaction.atomic():
            Sample.objects.bulk_create(
                Sample(serie=point.pk, debut=each.d, valeur=each.v, pas=each.p, nature=each.n)
                for each in decoded.grandeur[0].mesure
            )

    return run


def measure(rig):
    rig.create("decode")
    lowatt = lowatt_decoder()
    return [*_one_reply(rig, lowatt), *_a_year(rig, lowatt)]


def _one_reply(rig, lowatt):
    with connection.schema_editor() as editor:
        editor.create_model(Sample)
    content, query, source = replies.week()
    ways = [with_portal(content, query), lambda _: lowatt(content), with_zeep(content)]
    timings = [[] for _ in ways]
    rounds = rig.pick(60, tiny=1)
    # A new point each time, so that every row is really written.
    points = Point.objects.bulk_create(Point(prm=f"{number:014}") for number in range(rounds))
    # Or the commits would queue behind the writing of the new database.
    sql("CHECKPOINT")
    for first in range(0, rounds, IN_A_ROW):
        for run, times in zip(ways, timings, strict=True):
            gc.collect()
            times.extend(milliseconds(run, point) for point in points[first : first + IN_A_ROW])
    stored = [value for run in Troncon.objects.order_by("serie", "debut") for value in run.valeurs]
    assert len(stored) == rounds * replies.WEEK_SAMPLES
    assert stored == [*Sample.objects.order_by("serie", "debut").values_list("valeur", flat=True)]
    assert LedgerChange.objects.count() == rounds
    ledger = milliseconds(lambda: storage.catch_up(seconds=60)) / rounds
    ours, theirs, usual = map(median, timings)
    return [
        Figure("A week's reply to committed rows", ours, "ms", detail=source),
        Figure("Then building that new point's ledger", ledger, "ms"),
        Figure(
            "Faster than lowatt-enedis's decoding alone",
            theirs / ours,
            "×",
            at_least=40,
            detail=f"{theirs:.0f} ms; {theirs / (ours + ledger):.1f} × with the ledger built",
        ),
        Figure(
            "Faster than zeep and bulk_create",
            usual / ours,
            "×",
            at_least=8,
            detail=f"{usual:.0f} ms",
        ),
    ]


def _a_year(rig, lowatt):
    """Weeks as a collection brings them, then the ledger: all that they cause to be written."""
    with Sandbox() as server:
        settings.SGE_URL = server.url
        points = [consulted(gestionnaire(), replies.c4_prm(n)) for n in range(rig.pick(7, tiny=1))]
    weeks = list(last(rig.pick(364, tiny=7)).windows(7))
    ours, theirs = [], []
    for point in points:
        queries = [Query(point.prm, series.COURBE, week, stamped_at_end=False) for week in weeks]
        contents = list(map(replies.indented, queries))
        gc.collect()
        started = time.perf_counter()
        for content, query in zip(contents, queries, strict=True):
            store.store_blocks(point, replies.decode(content, query))
        stored = storage.refresh(point.pk)
        ours.append(1000 * (time.perf_counter() - started) / len(weeks))
        assert [len(days) for days in storage.curves(stored).values()] == [7 * len(weeks)]
        # A median: their mean would count collections of the portal's own objects.
        theirs.append(median(milliseconds(lowatt, content) for content in contents[::11]))
    return [
        Figure(
            "A year of weeks and their ledger: faster than lowatt-enedis",
            median(their / our for their, our in zip(theirs, ours, strict=True)),
            "×",
            at_least=40,
            detail=f"{median(ours):.2f} ms a week against {median(theirs):.0f} ms",
        )
    ]
