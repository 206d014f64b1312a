"""Writes the measures of many points in a few statements, by the rules of `store`.

Call it in a transaction. `publie_le` dates the values: see `precedence`.
"""

import datetime as dt
import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import msgspec
from django.db import connection

from mesures import qualite, samples
from mesures.models import Cadran
from mesures.periode import DAY, MINUTE
from mesures.samples import Run
from mesures.series import SerieKey, TypeMesure
from mesures.services import precedence
from mesures.services.precedence import Span, array
from mesures.sge.query import Block
from portal import paris

_LOCK_SERIES = """
    SELECT point_id, grandeur, sens, corrigees, pas, id, unite FROM mesures_serie
    WHERE point_id = ANY (%s::bigint[]) AND type = %s ORDER BY point_id, grandeur, id
    FOR NO KEY UPDATE
"""
_ADD_SERIES = """
    INSERT INTO mesures_serie (point_id, type, grandeur, sens, corrigees, pas, unite)
    SELECT point_id, type, grandeur, sens, corrigees, pas, unite
    FROM json_populate_recordset(NULL::mesures_serie, %s) ORDER BY 1, 3, 4, 5, 6
    ON CONFLICT DO NOTHING
"""
_STORED_RUNS = """
    SELECT serie_id, debut, pas_minutes, valeurs, qualites, rangs_qualite
    FROM unnest(%s::int[]) wanted, LATERAL (
        SELECT * FROM mesures_troncon WHERE serie_id = wanted AND debut >= %s AND debut < %s
        ORDER BY debut) stored
"""
_DROP_RUNS = """
    DELETE FROM mesures_troncon stored USING json_populate_recordset(NULL::mesures_troncon, %s) old
    WHERE (stored.serie_id, stored.debut) = (old.serie_id, old.debut)
"""
_COPY_RUNS = """
    COPY mesures_troncon (serie_id, debut, jour, pas_minutes, minutes_connues, integrale, pointe,
        creux, valeurs, qualites, rangs_qualite) FROM STDIN
"""
_ADD_VALUES = """
    INSERT INTO mesures_valeur AS stored (serie_id, jour, valeur, instant)
    SELECT serie_id, jour, valeur, instant FROM json_populate_recordset(NULL::mesures_valeur, %s)
    ON CONFLICT (serie_id, jour) DO UPDATE SET valeur = excluded.valeur, instant = excluded.instant
    WHERE (%s OR stored.valeur IS NULL) AND excluded.valeur IS NOT NULL
        AND (stored.valeur, stored.instant) IS DISTINCT FROM (excluded.valeur, excluded.instant)
"""
_ADD_READINGS = """
    INSERT INTO mesures_releve AS stored
        (cadran_id, instant, contexte, type_releve, motif, valeur, iv, etape)
    SELECT cadran_id, instant, contexte, type_releve, motif, valeur, iv, etape
    FROM json_populate_recordset(NULL::mesures_releve, %s)
    ON CONFLICT (cadran_id, instant, contexte, type_releve, motif)
    DO UPDATE SET valeur = excluded.valeur, iv = excluded.iv, etape = excluded.etape
    WHERE %s AND (stored.valeur, stored.iv, stored.etape)
        IS DISTINCT FROM (excluded.valeur, excluded.iv, excluded.etape)
"""
_json = msgspec.json.Encoder().encode


def lock_series(
    type: str, blocks: Sequence[tuple[int, Block]]
) -> dict[tuple[int, SerieKey], tuple[int, str]]:
    """The id and unit of the series of each point's block, made if need be."""
    found = _locked(type, {point for point, _ in blocks})
    missing = [
        {"point_id": point, "unite": block.unite, **vars(block.key)}
        for point, block in blocks
        if (point, block.key) not in found
    ]
    if missing:
        _execute(_ADD_SERIES, missing)
        found |= _locked(type, {row["point_id"] for row in missing})
    return found


def store(type: str, blocks: Iterable[tuple[int, Block]], publie_le: dt.datetime) -> None:
    """Takes blocks with the ids of their locked series. Of two for one series, the second wins."""
    rounds: dict[int, dict[int, Block]] = defaultdict(dict)
    seen: dict[int, int] = defaultdict(int)
    for serie, block in blocks:
        rounds[seen[serie]][serie] = block
        seen[serie] += 1
    for by_serie in rounds.values():
        spans = {serie: _spans(block) for serie, block in by_serie.items()}
        if type == TypeMesure.COURBE:
            _store_curves(by_serie, spans, publie_le)
        elif type == TypeMesure.INDEX:
            _store_readings(by_serie, precedence.later(type, spans, publie_le))
        else:
            _store_values(by_serie, precedence.later(type, spans, publie_le))
        precedence.note(type, spans, publie_le)


def _locked(type: str, points: set[int]) -> dict[tuple[int, SerieKey], tuple[int, str]]:
    key = functools.cache(functools.partial(SerieKey, type))
    with connection.cursor() as cursor:
        cursor.execute(_LOCK_SERIES, [array(points), type])
        return {(row[0], key(*row[1:5])): row[5:] for row in cursor.fetchall()}


def _execute(sql: str, rows: list[dict[str, Any]], *parameters: Any) -> None:
    if rows:
        with connection.cursor() as cursor:
            cursor.execute(sql, [_json(rows).decode(), *parameters])


def _day_span(day: dt.date) -> Span:
    return paris.midnight(day), paris.midnight(day + DAY)


def _spans(block: Block) -> list[Span]:
    """Where the block has values: a nil replaces nothing, and so outranks nothing."""
    spans = [_day_span(value.jour) for value in block.values if value.valeur is not None]
    if block.readings:
        instants = {reading.instant for reading in block.readings if reading.valeur is not None}
        spans += [_day_span(paris.day_of(instant)) for instant in instants]
    for run in block.runs:
        if None in run.valeurs:
            spans += [(each.debut, each.fin) for each in run.samples() if each.valeur is not None]
        else:
            spans.append((run.debut, run.debut + len(run.valeurs) * run.pas_minutes * MINUTE))
    return precedence.joined(spans) if len(spans) > 1 else spans


def _store_curves(
    blocks: Mapping[int, Block], spans: Mapping[int, list[Span]], publie_le: dt.datetime
) -> None:
    stored = _stored_runs(blocks)
    added = [(serie, run) for serie in blocks if serie not in stored for run in blocks[serie].runs]
    changed = {serie: spans[serie] for serie, runs in stored.items() if runs != blocks[serie].runs}
    outranked = precedence.later(TypeMesure.COURBE.value, changed, publie_le)
    stale = []
    for serie in changed:
        earlier_days = _by_day(stored[serie])
        for day, later in _by_day(blocks[serie].runs).items():
            earlier = earlier_days.get(day, [])
            wanted = _merged(earlier, later, outranked[serie])
            added += [(serie, run) for run in wanted if run not in earlier]
            stale += [{"serie_id": serie, "debut": r.debut} for r in earlier if r not in wanted]
    _execute(_DROP_RUNS, stale)
    if added:
        with connection.cursor() as cursor, cursor.copy(_COPY_RUNS) as copy:
            copy.write("".join(_copy_lines(added)))


def _merged(earlier: list[Run], later: list[Run], outranked: list[Span]) -> list[Run]:
    if not earlier or earlier == later:
        return later
    wanted = samples.merge(earlier, later)
    standing = [
        sample
        for run in earlier
        for sample in run.samples()
        if sample.valeur is not None and precedence.overlaps(outranked, sample.debut, sample.fin)
    ]
    return samples.merge(wanted, samples.runs_of(standing)) if standing else wanted


def _by_day(runs: Iterable[Run]) -> dict[dt.date, list[Run]]:
    days = defaultdict(list)
    for run in runs:
        days[run.jour].append(run)
    return days


def _stored_runs(blocks: Mapping[int, Block]) -> dict[int, list[Run]]:
    """Over each series' own days. In a night's file they are the same for nearly all."""
    sharing = defaultdict(list)
    for serie, block in blocks.items():
        if block.runs:
            sharing[_day(block.runs[0].debut), _day(block.runs[-1].debut)].append(serie)
    stored = defaultdict(list)
    with connection.cursor() as cursor:
        for (first, last), series in sharing.items():
            cursor.execute(_STORED_RUNS, [array(series), _day_span(first)[0], _day_span(last)[1]])
            for serie, debut, pas, valeurs, codes, ranks in cursor.fetchall():
                qualites = qualite.unpack(codes, ranks, len(valeurs))
                stored[serie].append(Run(debut.astimezone(dt.UTC), pas, valeurs, qualites))
    return dict(stored)


_day = functools.lru_cache(maxsize=2048)(paris.day_of)


@functools.lru_cache(maxsize=2048)
def _when(debut: dt.datetime) -> str:
    return f"{debut.isoformat()}\t{paris.day_of(debut)}"


def _copy_lines(runs: Iterable[tuple[int, Run]]) -> Iterator[str]:
    """Nothing here needs escaping: `qualite.pack` quotes its codes as in a URL."""
    for serie, (debut, pas, valeurs, qualites) in runs:
        known = samples.known(valeurs)
        totals = f"{sum(known) * pas}\t{max(known)}\t{min(known)}" if known else "\\N\t\\N\t\\N"
        codes, ranks = qualite.pack(qualites)
        yield (
            f"{serie}\t{_when(debut)}\t{pas}\t{len(known) * pas}\t{totals}\t"
            f"{{{_json(valeurs)[1:-1].decode()}}}\t{codes}\t\\\\x{ranks.hex()}\n"
        )


def _store_values(blocks: Mapping[int, Block], outranked: Mapping[int, list[Span]]) -> None:
    rows: dict[bool, list[dict[str, Any]]] = {True: [], False: []}
    for serie, block in blocks.items():
        later = outranked.get(serie, [])
        for value in block.values:
            replacing = not (later and precedence.overlaps(later, *_day_span(value.jour)))
            rows[replacing].append({"serie_id": serie, **value._asdict()})
    for replacing, its_rows in rows.items():
        _execute(_ADD_VALUES, its_rows, replacing)


def _store_readings(blocks: Mapping[int, Block], outranked: Mapping[int, list[Span]]) -> None:
    cadrans = _cadran_ids(blocks)
    rows: dict[bool, dict[object, dict[str, Any]]] = {True: {}, False: {}}
    for serie, block in blocks.items():
        later = outranked.get(serie, [])
        for dial, instant, valeur, iv, contexte, type_releve, motif, etape in block.readings:
            if valeur is None:
                continue
            cadran = cadrans[serie, *dial[:4]]
            replacing = not any(debut <= instant < fin for debut, fin in later)
            rows[replacing][cadran, instant, contexte, type_releve, motif] = {
                "cadran_id": cadran,
                "instant": instant,
                "contexte": contexte,
                "type_releve": type_releve,
                "motif": motif,
                "valeur": valeur,
                "iv": iv,
                "etape": etape,
            }
    for replacing, its_rows in rows.items():
        _execute(_ADD_READINGS, list(its_rows.values()), replacing)


def _cadran_ids(blocks: Mapping[int, Block]) -> dict[tuple[Any, ...], int]:
    identity = ("serie_id", "grille", "calendrier", "classe", "code")
    stored = Cadran.objects.filter(serie__in=list(blocks)).values_list(*identity, "pk")
    ids: dict[tuple[Any, ...], int] = {row[:-1]: row[-1] for row in stored}
    missing: dict[tuple[Any, ...], Cadran] = {}
    for serie, block in blocks.items():
        for dial in {each.dial: None for each in block.readings if each.valeur is not None}:
            if (key := (serie, *dial[:4])) not in ids and key not in missing:
                missing[key] = Cadran(serie_id=serie, **dial._asdict())
    Cadran.objects.bulk_create(missing.values())
    return ids | {key: cadran.pk for key, cadran in missing.items()}
