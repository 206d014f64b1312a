"""Bytes of disk a curve sample, as a backfill leaves them: no vacuum, no index rebuilt."""

from mesures import series
from mesures.services import store
from mesures.sge.query import Query
from points.models import Point
from portal.sandbox.sge import catalogue
from tests.benchmarks import replies
from tests.benchmarks.figures import Figure
from tests.benchmarks.rig import sql
from tests.mesures.collecting import last

CORRECTED = series.SerieKey("COURBE", "PA", corrigees=True)
# Points whose curves have gaps, nils, outages, doubtful values and estimates.
CURVES = {
    30: [(catalogue.C5_QUALITE, series.COURBE, True), (catalogue.C5_HC, series.COURBE, True)],
    10: [(catalogue.C4, CORRECTED, False), (catalogue.C4, series.COURBE, False)],
}
_SIZE = """
    SELECT pg_total_relation_size('mesures_troncon') + pg_total_relation_size('mesures_serie'),
        sum(minutes_connues / pas_minutes), avg((rangs_qualite <> '')::int)
    FROM mesures_troncon
"""


def measure(rig):
    return [_measure(rig, minutes, curves) for minutes, curves in CURVES.items()]


def _measure(rig, minutes, curves):
    rig.create("disk")
    count = rig.pick(24, tiny=2)
    points = Point.objects.bulk_create(Point(prm=f"{number:014}") for number in range(count))
    # In v2, where a week without data is an empty reply rather than a fault.
    for week in last(rig.pick(728, tiny=42)).windows(7):
        for rank, (prm, key, at_end) in enumerate(curves):
            query = Query(prm, key, week, at_end)
            blocks = replies.decode(replies.simulated(query, 2), query)
            for point in points[rank :: len(curves)]:
                store.store_blocks(point, blocks)
    [(size, samples, mixed)] = sql(_SIZE)
    return Figure(
        f"Disk a sample, {minutes}-minute curve",
        size / samples,
        "B",
        at_most=8,
        detail=f"{samples:,} samples; {mixed:.0%} of days mix quality codes",
    )
