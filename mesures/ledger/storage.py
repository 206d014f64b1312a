"""Keeps each stored ledger up to date, and loads it.

Triggers note every write of measures as a `LedgerChange`. Those are taken in by a periodic task,
and in any case before the ledger is read: it is never seen out of date.
"""

import datetime as dt
import logging
import time
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any, TypeVar

import msgspec
import zstandard
from django.db import connection, transaction
from django.db.models import Exists, OuterRef
from django.utils import timezone

from mesures.ledger import build
from mesures.ledger.book import Ledger
from mesures.ledger.contract import Epoch
from mesures.ledger.entries import FACTURATION, FORMAT, Counted, CurveDay, Day
from mesures.ledger.summary import Summary, summary_of
from mesures.models import LedgerChange, Serie, StoredLedger
from mesures.series import Sens, SerieKey, TypeMesure
from points.models import Point

logger = logging.getLogger(__name__)

BATCH = 100
KINDS = [*TypeMesure.values, FACTURATION]
# One statement, so that no change is deleted without being seen.
_TAKE_CHANGES = """
    WITH taken AS (DELETE FROM mesures_ledgerchange WHERE point_id = %s RETURNING type, debut)
    SELECT type, min(debut) FROM taken GROUP BY type
"""
# An update, which a reader that takes these changes meanwhile still sees.
_SEND_TO_BACK = "UPDATE mesures_ledgerchange SET id = DEFAULT WHERE point_id = %s"
T = TypeVar("T")
_decoder: Callable[[Any], msgspec.msgpack.Decoder[Any]] = cache(msgspec.msgpack.Decoder)


def decode(encoded: bytes, kind: type[T]) -> T:
    return _decoder(kind).decode(encoded)


def pack(value: object) -> bytes:
    return zstandard.compress(msgspec.msgpack.encode(value)) if value else b""


def unpack(packed: bytes | memoryview, kind: type[T]) -> T:
    """`kind` is a list or a dict, which is empty if nothing was packed."""
    return decode(zstandard.decompress(packed), kind) if packed else kind()


def epochs(stored: StoredLedger) -> list[Epoch]:
    return unpack(stored.contract, list[Epoch])


def counted(stored: StoredLedger) -> dict[str, Counted]:
    """By direction."""
    return unpack(stored.counted, dict[str, Counted])


def curves(stored: StoredLedger) -> dict[str, list[CurveDay]]:
    """By `curve_name`."""
    return unpack(stored.curves, dict[str, list[CurveDay]])


def days(stored: StoredLedger) -> dict[str, list[Day]]:
    """By `curve_name`. Only a point that has a curve has any."""
    return unpack(stored.days, dict[str, list[Day]])


def summaries(stored: StoredLedger) -> dict[str, Summary]:
    """By direction."""
    return unpack(stored.summaries, dict[str, Summary])


def ceiling_w(stored: StoredLedger, sens: str) -> int:
    """A sample above this counts in no figure."""
    return build.ceiling_w(epochs(stored), sens)


def curve_name(sens: str, corrigees: bool) -> str:
    return f"{sens} corrigée" if corrigees else sens


def load(
    points: Iterable[Point], *, contract_only: bool = False
) -> Iterator[tuple[Point, StoredLedger]]:
    """Each point's ledger, up to date, in one query for each hundred that already are."""
    listed = list(points)
    behind = Exists(LedgerChange.objects.filter(point=OuterRef("pk")))
    for start in range(0, len(listed), BATCH):
        batch = listed[start : start + BATCH]
        rows = StoredLedger.objects.filter(pk__in=[point.pk for point in batch])
        if contract_only:
            rows = rows.only("format", "point_seen_at", "contract")
        found = {row.pk: row for row in rows.annotate(behind=behind)}
        for point in batch:
            row = found.get(point.pk)
            current = row and row.format == FORMAT and not row.behind
            if row and current and row.point_seen_at and row.point_seen_at >= point.modifie_le:
                yield point, row
            else:
                yield point, refresh(point.pk)


def catch_up(seconds: float) -> int:
    """Takes in the oldest changes for about that long, and counts the points.

    A point whose build fails keeps its changes, behind those of the other points.
    """
    deadline, done = time.monotonic() + seconds, 0
    failed: list[int] = []
    oldest = LedgerChange.objects.order_by("pk").values_list("point", flat=True)
    while points := dict.fromkeys(oldest.exclude(point__in=failed)[:BATCH]):
        for point_id in points:
            try:
                refresh(point_id)
            except Exception:
                logger.exception("The ledger of point %s could not be built", point_id)
                failed.append(point_id)
                with connection.cursor() as cursor:
                    cursor.execute(_SEND_TO_BACK, [point_id])
            else:
                done += 1
            if time.monotonic() > deadline:
                return done
    return done


def forget(prm: str) -> None:
    """After an erasure: what is left of the point's measures is taken in again when next read."""
    StoredLedger.objects.filter(point__prm=prm).delete()


@transaction.atomic
def refresh(point_id: int) -> StoredLedger:
    """Builds again what the noted changes, or a change of contract, have touched."""
    if not Point.objects.filter(pk=point_id).exists():
        LedgerChange.objects.filter(point=point_id).delete()
        return StoredLedger(point_id=point_id)
    StoredLedger.objects.bulk_create([StoredLedger(point_id=point_id)], ignore_conflicts=True)
    locked = StoredLedger.objects.select_for_update(of=["self"]).select_related("point")
    stored = locked.get(pk=point_id)
    # Taken before the measures are read: a write that commits meanwhile leaves its own note.
    with connection.cursor() as cursor:
        cursor.execute(_TAKE_CHANGES, [point_id])
        changed: dict[str, dt.date] = dict(cursor.fetchall())
    point = stored.point
    if stored.format != FORMAT:
        stored = StoredLedger(point=point, format=FORMAT)
        changed = dict.fromkeys(KINDS, build.BEGINNING)
    history = epochs(stored)
    if stored.point_seen_at != point.modifie_le:
        known, history = history, build.epochs(point)
        if _terms(known) != _terms(history):
            changed = dict.fromkeys(KINDS, build.BEGINNING)
        stored.contract, stored.point_seen_at = pack(history), point.modifie_le
    if changed:
        _take_in(stored, point, changed, history)
        _resolve(stored)
        stored.built_at, stored.details = timezone.now(), b""
    stored.save(force_update=True)
    return stored


def _resolve(stored: StoredLedger) -> None:
    """Stores the days and the usual figures of a reader who may see everything."""
    by_sens, by_name = counted(stored), curves(stored)
    resolved, summarised = {}, {}
    for sens in Sens.values:
        own = by_sens.get(sens, Counted())
        for corrigees in (False, True):
            if curve := by_name.get(name := curve_name(sens, corrigees)):
                book = Ledger(own, curve)
                resolved[name] = book.all_days
                if sens not in summarised:
                    summarised[sens] = summary_of(book, own, curve, corrigees)
        if sens in by_sens and sens not in summarised:
            summarised[sens] = summary_of(Ledger(own, []), own, [], None)
    stored.days, stored.summaries = pack(resolved), pack(summarised)


def _terms(history: list[Epoch]) -> list[tuple[dt.date, object]]:
    """What the entries depend on, and from when."""
    terms: list[tuple[dt.date, object]] = []
    for epoch in history:
        if not terms or terms[-1][1] != epoch.contrat:
            terms.append((epoch.debut, epoch.contrat))
    return terms


def _take_in(
    stored: StoredLedger, point: Point, changed: dict[str, dt.date], history: list[Epoch]
) -> None:
    series = {serie.key: serie for serie in Serie.objects.filter(point=point)}
    if since := changed.get(TypeMesure.COURBE):
        before = curves(stored)
        stored.curves = pack(
            {
                (name := curve_name(key.sens, key.corrigees)): [
                    *(day for day in before.get(name, ()) if day.jour < since),
                    *build.curve_days(serie, since, history),
                ]
                for key, serie in series.items()
                if (key.type, key.grandeur) == (TypeMesure.COURBE, "PA")
            }
        )
    if changed.keys() - {TypeMesure.COURBE}:
        known = counted(stored)
        for sens in Sens.values:
            own = {key: serie for key, serie in series.items() if key.sens == sens}
            ceiling = build.ceiling_w(history, sens)
            known[sens] = _counted(known.get(sens, Counted()), point, sens, own, changed, ceiling)
        stored.counted = pack({sens: each for sens, each in known.items() if each != Counted()})


def _counted(
    found: Counted,
    point: Point,
    sens: str,
    series: dict[SerieKey, Serie],
    changed: dict[str, dt.date],
    ceiling: int,
) -> Counted:
    if starts := [changed[kind] for kind in ("INDEX", "ENERGIE") if kind in changed]:
        indexes, energy = (series.get(SerieKey(kind, "EA", sens)) for kind in ("INDEX", "ENERGIE"))
        found = build.with_days(found, indexes, energy, min(starts), ceiling)
    if since := changed.get(TypeMesure.PMAX):
        peaks = (serie for key, serie in series.items() if key.type == TypeMesure.PMAX)
        found = build.with_peaks(found, peaks, since, ceiling)
    return build.with_bills(found, point, sens, ceiling) if FACTURATION in changed else found
