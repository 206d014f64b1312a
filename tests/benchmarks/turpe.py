"""The network tariff: one HTA point's options over HTTP, and a portfolio of households ranked.

The households are copies of a few that the portal collected from the sandbox, with their fiches
and ledgers. A ranking reads no samples, so those are not copied.
"""

import statistics
import time

from django.conf import settings
from django.db import transaction

from mesures import series
from mesures.ledger import storage
from mesures.ledger.entries import FORMAT
from mesures.models import Economie, HiverMobile, Serie, StoredLedger
from mesures.services import classement, collectes
from points.fiche import layout
from points.models import Autorisation, AutorisationPoint, Point
from portal import paris
from portal.sandbox.server import Sandbox
from portal.sandbox.sge import catalogue
from tests.benchmarks.figures import Figure, p95
from tests.benchmarks.portfolio import FIRST_ID, _copy_bloc, _insert
from tests.benchmarks.rig import Visitor, gestionnaire, sql
from tests.mesures.collecting import ago, collect, consulted, finished, last
from tests.support.turpe import extend_last_grid

HOUSEHOLDS = (catalogue.C5_BASE, catalogue.C5_HC, catalogue.C5_TRI)


def measure(rig):
    yield _options(rig)
    yield _ranking(rig)


def _options(rig):
    days = rig.pick(365, tiny=7)
    rig.keep(f"turpe_hta_{days}", lambda: _load_hta(days))
    times = []
    with rig.web() as web:
        visitor = Visitor(web.url, gestionnaire())
        for _ in range(rig.pick(45, tiny=6)):
            started = time.perf_counter()
            answer = visitor.fetch(f"/api/v1/points/{catalogue.C2}/turpe/")
            times.append(1000 * (time.perf_counter() - started))
    study, warm = answer.json(), times[5:]
    assert (len(study["options"]), study["jours_mesures"]) == (4, days), study
    detail = f"4 formulas, active and reactive curves; median {statistics.median(warm):.0f} ms"
    name = "TURPE options for a year of 10-minute HTA curve, p95"
    return Figure(name, p95(warm), "ms", at_most=300, detail=detail)


def _load_hta(days):
    extend_last_grid()
    for year in range(paris.today().year - 2, paris.today().year + 1):
        january = [day for day in last(400) if (day.year, day.month) == (year + 1, 1)]
        jours = [day for day in january if day.weekday() < 3]
        HiverMobile.objects.create(annee=year, plages="7h-15h et 18h-20h", jours=jours)
    with Sandbox(record=False) as sandbox:
        settings.SGE_URL = sandbox.url
        point = consulted(gestionnaire(), catalogue.C2)
        for key in (series.COURBE, series.COURBE.of("PRI")):
            assert collect(gestionnaire(), point, last(days), key).job.etat == "terminee"


def _ranking(rig):
    count = rig.pick(10_000, tiny=20)
    # A ledger of an older format would be built again, from samples that are not there.
    name = f"turpe_{count}_{FORMAT}"
    rig.keep(name, lambda: _load_households(count, rig.pick(1200, tiny=7)))
    with rig.worker("bulk") as worker:
        job = classement.classer(user=gestionnaire())
        started = time.monotonic()
        while job.is_open and time.monotonic() - started < 600:
            worker.nudge()
            time.sleep(0.5)
            job.refresh_from_db()
    assert (job.etat, Economie.objects.count()) == ("terminee", count), job.message
    seconds = (job.termine_le - job.cree_le).total_seconds()
    detail = "one worker, its start included; each with all the history that Enedis keeps"
    return Figure(f"{count:,} households ranked by saving", seconds, "s", at_most=60, detail=detail)


def _load_households(count, days):
    extend_last_grid()
    user = gestionnaire()
    with Sandbox(record=False) as sandbox:
        settings.SGE_URL = sandbox.url
        for prm in HOUSEHOLDS:
            point = consulted(user, prm, titulaire_depuis=ago(days))
            finished(collectes.collecter_historique(user=user, point=point))
    assert Serie.objects.filter(type="PMAX").exists()
    models = list(Point.objects.values_list("pk", flat=True))
    for model in models:
        storage.refresh(model)
    _copy(models, count - len(models))
    sql("VACUUM (ANALYZE)")


@transaction.atomic
def _copy(models, count):
    sql(f"""
        SET LOCAL session_replication_role = replica;
        CREATE TEMPORARY TABLE plan ON COMMIT DROP AS
        SELECT id, id AS new, (ARRAY{models})[1 + id % {len(models)}] AS model,
            (60000000000000 + id)::text AS number
        FROM generate_series({FIRST_ID}, {FIRST_ID + count - 1}) id
    """)
    source = "plan JOIN points_point m ON m.id = model"
    _insert(Point, source, copy=True, id="new", prm="number")
    for bloc in layout.POINT.blocs:
        _copy_bloc(bloc)
    source = "plan JOIN mesures_storedledger m ON m.point_id = model"
    _insert(StoredLedger, source, copy=True, point_id="new")
    source = "plan, (SELECT * FROM points_autorisation LIMIT 1) m"
    _insert(Autorisation, source, copy=True, id="new")
    _insert(AutorisationPoint, "plan", autorisation_id="new", identifiant="number")
