"""Writes measures. A later value replaces an earlier one; a later nil or gap erases nothing.

Each function locks its series, so that concurrent collections take turns. The SQL is written out
because building it with the ORM takes longer than running it.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from typing import Any

import msgspec
from django.db import connection, transaction

from mesures import qualite, samples
from mesures.models import Cadran, Troncon
from mesures.periode import DAY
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
    SELECT * FROM found UNION ALL SELECT * FROM added
"""
_APPEND_RUNS = "SELECT mesures_append_runs(%s, %s, %s, %s)"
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


class UnitChanged(ValueError):
    """The series is stored in another unit."""


def store_blocks(point: Point, blocks: Iterable[Block]) -> None:
    """A whole reply. Series are locked in one order, so that two replies cannot deadlock."""
    ordered = sorted(blocks, key=lambda block: block.key.grandeur)
    parts = sum(bool(part) for each in ordered for part in (each.runs, each.values, each.readings))
    # Each of the three is atomic by itself.
    with transaction.atomic(savepoint=False) if parts > 1 else nullcontext():
        for block in ordered:
            store_curve(point, block.key, block.unite, block.runs)
            store_values(point, block.key, block.unite, block.values)
            store_indexes(point, block.key, block.unite, block.readings)


def store_curve(point: Point, key: SerieKey, unite: str, runs: Sequence[Run]) -> None:
    if runs and not _append_runs(point, key, unite, runs):
        _merge_runs(point, key, unite, runs)


def _append_runs(point: Point, key: SerieKey, unite: str, runs: Sequence[Run]) -> bool:
    """One round trip, for days that the series lacks, as most are. False if it has any of them."""
    serie = {"point_id": point.pk, "unite": unite, **vars(key)}
    rows = list(map(_columns, runs))
    days = [row["jour"] for row in rows]
    bounds = paris.midnight(min(days)), paris.midnight(max(days) + DAY)
    with connection.cursor() as cursor:
        cursor.execute(_APPEND_RUNS, [_json(serie), *bounds, _json(rows)])
        return cursor.fetchone()[0]


@transaction.atomic(savepoint=False)
def _merge_runs(point: Point, key: SerieKey, unite: str, runs: Sequence[Run]) -> None:
    serie_id = _lock_serie(point, key, unite)
    days = _by_day(runs)
    stored = _by_day(_stored_runs(serie_id, min(days), max(days)))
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
        with connection.cursor() as cursor:
            rows = [_columns(run) | {"serie_id": serie_id} for run in added]
            cursor.execute(_ADD_RUNS, [_json(rows)])


def store_values(point: Point, key: SerieKey, unite: str, values: Sequence[DatedValue]) -> None:
    if not values:
        return
    with transaction.atomic(savepoint=False), connection.cursor() as cursor:
        serie_id = _lock_serie(point, key, unite)
        cursor.execute(_UPSERT_VALUES, [serie_id, *map(list, zip(*values, strict=True))])


def store_indexes(
    point: Point, key: SerieKey, unite: str, readings: Sequence[IndexReading]
) -> None:
    if known := [reading for reading in readings if reading.valeur is not None]:
        _upsert_readings(point, key, unite, known)


@transaction.atomic(savepoint=False)
def _upsert_readings(point: Point, key: SerieKey, unite: str, known: list[IndexReading]) -> None:
    cadrans = _cadran_ids(_lock_serie(point, key, unite), (reading.dial for reading in known))
    rows = {(cadrans[r.dial[:4]], r.instant, r.contexte, r.type_releve, r.motif): r for r in known}
    table = [(*identity, r.valeur, r.iv, r.etape) for identity, r in rows.items()]
    with connection.cursor() as cursor:
        cursor.execute(_UPSERT_READINGS, [*map(list, zip(*table, strict=True))])


def _lock_serie(point: Point, key: SerieKey, unite: str) -> int:
    identity: list[Any] = [point.pk, key.type, key.grandeur, key.sens, key.corrigees, key.pas]
    row = None
    with connection.cursor() as cursor:
        # A second try finds the row that another collection was adding during the first.
        while row is None:
            cursor.execute(_LOCK_SERIE, [*identity, *identity, unite])
            row = cursor.fetchone()
    serie_id, stored_unit = row
    if stored_unit != unite:
        raise UnitChanged(f"unité « {unite} » au lieu de « {stored_unit} »")
    return serie_id


def _by_day(runs: Iterable[Run]) -> dict[dt.date, list[Run]]:
    days = defaultdict(list)
    for run in runs:
        days[run.jour].append(run)
    return days


def _stored_runs(serie_id: int, first: dt.date, last: dt.date) -> list[Run]:
    bounds = [paris.midnight(first), paris.midnight(last + DAY)]
    with connection.cursor() as cursor:
        cursor.execute(_STORED_RUNS, [serie_id, *bounds])
        return [
            Run(debut.astimezone(dt.UTC), pas, valeurs, qualite.unpack(text, ranks, len(valeurs)))
            for debut, pas, valeurs, text, ranks in cursor.fetchall()
        ]


def _json(value: object) -> str:
    """Rows go as one parameter: psycopg would adapt each column, and each value of an array."""
    return msgspec.json.encode(value).decode()


def _columns(run: Run) -> dict[str, Any]:
    known = samples.known(run.valeurs)
    codes, ranks = qualite.pack(run.qualites)
    return {
        "debut": run.debut,
        "jour": run.jour,
        "pas_minutes": run.pas_minutes,
        "minutes_connues": len(known) * run.pas_minutes,
        "integrale": sum(known) * run.pas_minutes if known else None,
        "pointe": max(known, default=None),
        "creux": min(known, default=None),
        "valeurs": f"{{{_json(run.valeurs)[1:-1]}}}",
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
