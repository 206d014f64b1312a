"""Makes the latest publication win, in whatever order files come.

Each load notes the spans that it gave each series. A file then only fills the holes where a
later publication, or a call made since it was published, has already been.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Mapping

from django.db import connection

from mesures.models import Apport

Span = tuple[dt.datetime, dt.datetime]

_LATER_FILES = """
    SELECT serie, debut, fin FROM mesures_apport, unnest(series) serie
    WHERE publie_le > %s AND type = %s AND fin > %s AND debut < %s AND serie = ANY (%s::bigint[])
"""
# A collection that skipped the days already complete does not say which days it asked for.
_LATER_CALLS = """
    SELECT serie.id, volet.curseur::timestamp AT TIME ZONE 'Europe/Paris',
        volet.fin::timestamp AT TIME ZONE 'Europe/Paris'
    FROM mesures_serie serie
    JOIN mesures_collecte collecte USING (point_id)
    JOIN jobs_job job ON job.id = collecte.job_id
    JOIN mesures_volet volet ON volet.collecte_id = collecte.id
    WHERE serie.id = ANY (%s::int[]) AND job.cree_le > %s
        AND (volet.type, volet.sens, volet.corrigees, volet.pas)
            = (serie.type, serie.sens, serie.corrigees, serie.pas)
        AND volet.grandeur IN (serie.grandeur, 'TOUT')
        AND volet.valeurs_recues > 0 AND volet.jours_deja_complets = 0
"""


def array(numbers: Iterable[int]) -> str:
    """As PostgreSQL writes it: psycopg would adapt each number apart."""
    return f"{{{','.join(map(str, numbers))}}}"


def joined(spans: Iterable[Span]) -> list[Span]:
    """The fewest spans that cover the same time."""
    result: list[Span] = []
    for debut, fin in sorted(spans):
        if result and debut <= result[-1][1]:
            result[-1] = result[-1][0], max(fin, result[-1][1])
        else:
            result.append((debut, fin))
    return result


def overlaps(spans: Iterable[Span], debut: dt.datetime, fin: dt.datetime) -> bool:
    return any(start < fin and debut < end for start, end in spans)


def later(
    type: str, spans: Mapping[int, list[Span]], publie_le: dt.datetime, *, calls: bool = True
) -> dict[int, list[Span]]:
    """For these series, the spans for which something more recent than `publie_le` has come."""
    found: dict[int, list[Span]] = defaultdict(list)
    if bounds := [bound for each in spans.values() for span in each for bound in span]:
        with connection.cursor() as cursor:
            cursor.execute(_LATER_FILES, [publie_le, type, min(bounds), max(bounds), array(spans)])
            rows = cursor.fetchall()
            if calls:
                cursor.execute(_LATER_CALLS, [array(spans), publie_le])
                rows += cursor.fetchall()
        for serie, debut, fin in rows:
            found[serie].append((debut, fin))
    return found


def note(type: str, spans: Mapping[int, list[Span]], publie_le: dt.datetime) -> None:
    sharing: dict[Span, list[int]] = defaultdict(list)
    for serie, its_spans in spans.items():
        for span in its_spans:
            sharing[span].append(serie)
    Apport.objects.bulk_create(
        Apport(type=type, publie_le=publie_le, debut=debut, fin=fin, series=array(series))
        for (debut, fin), series in sharing.items()
    )
