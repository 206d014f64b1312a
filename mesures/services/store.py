"""Writes measures. A later value replaces an earlier one; a later nil or gap erases nothing.

Each function locks its series, so that concurrent collections take turns. The SQL is written out
because building it with the ORM takes longer than running it.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import msgspec
from django.db import connection, transaction

from mesures import qualite, samples
from mesures.models import Cadran, Troncon
from mesures.samples import DatedValue, Dial, IndexReading, Run
from mesures.series import SerieKey
from mesures.sge.query import Block
from points.models import Point
from portal import paris

_LOCK_SERIE = """
    WITH found AS (
        SELECT id, unite FROM mesures_serie
        WHERE (point_id, type, grandeur, sens, corrigees, pas) = (%s, %s, %s, %s, %s, %s)
        FOR NO KEY UPDATE
    ), added AS (
        INSERT INTO mesures_serie (point_id, type, grandeur, sens, corrigees, pas, unite)
        SELECT %s, %s, %s, %s, %s, %s, %s WHERE NOT EXISTS (SELECT FROM found)
        ON CONFLICT DO NOTHING RETURNING id, unite
    )
    SELECT *, false FROM found UNION ALL SELECT *, true FROM added
"""
_STORED_RUNS = """
    SELECT debut, pas_minutes, valeurs, qualites, rangs_qualite FROM mesures_troncon
    WHERE serie_id = %s AND debut >= %s AND debut < %s ORDER BY debut
"""
_ADD_RUNS = """
    INSERT INTO mesures_troncon SELECT * FROM json_populate_recordset(NULL::mesures_troncon, %s)
"""
_UPSERT_VALUES = """
    INSERT INTO mesures_valeur AS stored (serie_id, jour, valeur, instant)
    SELECT %s, * FROM unnest(%s::date[], %s::bigint[], %s::timestamptz[])
    ON CONFLICT (serie_id, jour) DO UPDATE SET valeur = excluded.valeur, instant = excluded.instant
    WHERE excluded.valeur IS NOT NULL
        AND (stored.valeur, stored.instant) IS DISTINCT FROM (excluded.valeur, excluded.instant)
"""
_UPSERT_READINGS = """
    INSERT INTO mesures_releve AS stored
        (cadran_id, instant, contexte, type_releve, motif, valeur, iv, etape)
    SELECT * FROM unnest(%s::int[], %s::timestamptz[], %s::text[], %s::text[], %s::text[],
        %s::bigint[], %s::smallint[], %s::text[])
    ON CONFLICT (cadran_id, instant, contexte, type_releve, motif)
    DO UPDATE SET valeur = excluded.valeur, iv = excluded.iv, etape = excluded.etape
    WHERE (stored.valeur, stored.iv, stored.etape)
        IS DISTINCT FROM (excluded.valeur, excluded.iv, excluded.etape)
"""


class _Locked(NamedTuple):
    id: int
    unite: str
    is_new: bool


class UnitChanged(ValueError):
    """The series is stored in another unit."""


@transaction.atomic(savepoint=False)
def store_blocks(point: Point, blocks: Iterable[Block]) -> None:
    """A whole reply. Series are locked in one order, so that two replies cannot deadlock."""
    for block in sorted(blocks, key=lambda block: block.key.grandeur):
        store_curve(point, block.key, block.unite, block.runs)
        store_values(point, block.key, block.unite, block.values)
        store_indexes(point, block.key, block.unite, block.readings)


@transaction.atomic(savepoint=False)
def store_curve(point: Point, key: SerieKey, unite: str, runs: Sequence[Run]) -> None:
    if not runs:
        return
    serie_id, _, is_new = _lock_serie(point, key, unite)
    days = _by_day(runs)
    stored = {} if is_new else _by_day(_stored_runs(serie_id, min(days), max(days)))
    added: list[Run] = []
    stale: list[Run] = []
    for day, later in days.items():
        earlier = stored.get(day, [])
        wanted = later if not earlier or earlier == later else samples.merge(earlier, later)
        added += [run for run in wanted if run not in earlier]
        stale += [run for run in earlier if run not in wanted]
    if stale:
        Troncon.objects.filter(serie=serie_id, debut__in=[run.debut for run in stale]).delete()
    if added:
        # One JSON parameter: psycopg would adapt each column, and each value of an array, apart.
        rows = msgspec.json.encode([_columns(serie_id, run) for run in added]).decode()
        with connection.cursor() as cursor:
            cursor.execute(_ADD_RUNS, [rows])


@transaction.atomic(savepoint=False)
def store_values(point: Point, key: SerieKey, unite: str, values: Sequence[DatedValue]) -> None:
    if not values:
        return
    serie_id = _lock_serie(point, key, unite).id
    with connection.cursor() as cursor:
        cursor.execute(_UPSERT_VALUES, [serie_id, *map(list, zip(*values, strict=True))])


@transaction.atomic(savepoint=False)
def store_indexes(
    point: Point, key: SerieKey, unite: str, readings: Sequence[IndexReading]
) -> None:
    known = [reading for reading in readings if reading.valeur is not None]
    if not known:
        return
    cadrans = _cadran_ids(_lock_serie(point, key, unite).id, (reading.dial for reading in known))
    rows = {(cadrans[r.dial[:4]], r.instant, r.contexte, r.type_releve, r.motif): r for r in known}
    table = [(*identity, r.valeur, r.iv, r.etape) for identity, r in rows.items()]
    with connection.cursor() as cursor:
        cursor.execute(_UPSERT_READINGS, [*map(list, zip(*table, strict=True))])


def _lock_serie(point: Point, key: SerieKey, unite: str) -> _Locked:
    identity: list[Any] = [point.pk, key.type, key.grandeur, key.sens, key.corrigees, key.pas]
    row = None
    with connection.cursor() as cursor:
        # A second try finds the row that another collection was adding during the first.
        while row is None:
            cursor.execute(_LOCK_SERIE, [*identity, *identity, unite])
            row = cursor.fetchone()
    serie = _Locked(*row)
    if serie.unite != unite:
        raise UnitChanged(f"unité « {unite} » au lieu de « {serie.unite} »")
    return serie


def _by_day(runs: Iterable[Run]) -> dict[dt.date, list[Run]]:
    days = defaultdict(list)
    for run in runs:
        days[run.jour].append(run)
    return days


def _stored_runs(serie_id: int, first: dt.date, last: dt.date) -> list[Run]:
    bounds = [paris.midnight(first), paris.midnight(last + dt.timedelta(days=1))]
    with connection.cursor() as cursor:
        cursor.execute(_STORED_RUNS, [serie_id, *bounds])
        return [
            Run(debut.astimezone(dt.UTC), pas, valeurs, qualite.unpack(text, ranks, len(valeurs)))
            for debut, pas, valeurs, text, ranks in cursor.fetchall()
        ]


def _columns(serie_id: int, run: Run) -> dict[str, Any]:
    known = samples.known(run.valeurs)
    codes, ranks = qualite.pack(run.qualites)
    return {
        "serie_id": serie_id,
        "debut": run.debut.isoformat(),
        "jour": run.jour.isoformat(),
        "pas_minutes": run.pas_minutes,
        "minutes_connues": len(known) * run.pas_minutes,
        "integrale": sum(known) * run.pas_minutes if known else None,
        "pointe": max(known, default=None),
        "creux": min(known, default=None),
        "valeurs": run.valeurs,
        "qualites": codes,
        "rangs_qualite": rf"\x{ranks.hex()}",
    }


def _cadran_ids(serie_id: int, dials: Iterable[Dial]) -> dict[tuple[str, ...], int]:
    stored = Cadran.objects.filter(serie=serie_id)
    ids: dict[tuple[str, ...], int] = {
        (each.grille, each.calendrier, each.classe, each.code): each.pk for each in stored
    }
    for dial in dict.fromkeys(dials):
        if dial[:4] not in ids:
            ids[dial[:4]] = Cadran.objects.create(serie_id=serie_id, **dial._asdict()).pk
    return ids
