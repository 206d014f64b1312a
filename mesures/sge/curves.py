"""Turns the samples of a curve into runs of intervals in UTC."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise

from mesures.periode import MINUTE, Periode
from mesures.qualite import Qualite
from mesures.samples import Run
from mesures.sge import stamps
from mesures.sge.columns import INT4, Samples, code, quantities
from mesures.sge.query import Doubt, Query, RefusedReply
from mesures.sge.stamps import EPOCH, Instant
from portal import paris
from portal.ui.french import format_moment

_STEP = re.compile(r"PT(?:([0-9]{1,2})H)?(?:([0-9]{1,3})M)?")
# A run's samples each pick their codes with one byte.
MAX_DISTINCT_CODES = 256

Row = tuple[Instant, dt.timedelta, int | None, Qualite]


def read(
    samples: Samples, factor: int, query: Query, doubts: list[Doubt] | None = None
) -> list[Run]:
    """Leaves out each sample that cannot be read or placed, and notes it in `doubts`."""
    doubts = [] if doubts is None else doubts
    if (at_end := query.stamped_at_end) is None:
        raise RefusedReply("rien n’indique si ce point horodate le début ou la fin de chaque pas")
    dates, texts, qualites = samples["d"], samples["p"], _qualites(samples)
    valeurs = quantities(samples["v"], factor, INT4, doubts)
    step_of = {text: _step(text) for text in set(texts)}
    if len(step_of) == 1 and (only := step_of[texts[0]]):
        pas = only // MINUTE
        if stamps.are_whole_days(dates, query.periode, pas, at_end):
            midnights = [*map(paris.midnight, query.periode), query.periode.end]
            ranks = [(midnight - midnights[0]) // only for midnight in midnights]
            return [
                Run(midnight, pas, valeurs[first:last], qualites[first:last])
                for midnight, (first, last) in zip(midnights, pairwise(ranks), strict=False)
            ]

    if not all(map(code, step_of)):
        texts = _with_steps_for_nils(texts, valeurs)
        step_of = {text: _step(text) for text in set(texts)}
    readable = []
    for date, text, valeur, qualite in zip(dates, texts, valeurs, qualites, strict=True):
        step, fault = step_of[text], _fault_of(date)
        if step and not fault:
            readable.append((date, step, valeur, qualite))
        elif valeur is not None:
            reason = fault or f"pas de mesure « {text.strip()[:20]} » absent ou inconnu"
            doubts.append(Doubt(None, reason))
    starts = stamps.starts(
        [row[0] for row in readable],
        [row[1] for row in readable],
        [row[2] is not None for row in readable],
        at_end=at_end,
        doubts=doubts,
    )
    rows = [
        (start, *row[1:]) for start, row in zip(starts, readable, strict=True) if start is not None
    ]
    rows.sort(key=lambda row: row[0])
    return _runs(_sound(_within(rows, query.periode, at_end=at_end), doubts))


def _step(text: str) -> dt.timedelta | None:
    match = _STEP.fullmatch(text.strip())
    minutes = 60 * int(match[1] or 0) + int(match[2] or 0) if match else 0
    return minutes * MINUTE if minutes and not 60 % minutes else None


def _fault_of(stamp: str) -> str:
    try:
        stamps.moment(stamp)
    except RefusedReply as error:
        return error.reason
    return "" if stamps.has_time(stamp) else "une mesure de la courbe est datée sans heure"


def _with_steps_for_nils(texts: list[str], valeurs: list[int | None]) -> list[str]:
    """A nil sample may lack its step too. It takes the reply's, if there is only one."""
    given = set(map(code, texts)) - {""}
    only = given.pop() if len(given) == 1 else ""
    return [
        code(text) or (only if valeur is None else "")
        for text, valeur in zip(texts, valeurs, strict=True)
    ]


def _qualites(samples: Samples) -> list[Qualite]:
    columns = [samples[field] for field in Qualite._fields]
    if columns[0] and all(column.count(column[0]) == len(column) for column in columns):
        return [Qualite(*(code(column[0]) for column in columns))] * len(columns[0])
    given = list(zip(*columns, strict=True))
    distinct = {codes: Qualite(*map(code, codes)) for codes in set(given)}
    if len(distinct) > MAX_DISTINCT_CODES:
        raise RefusedReply("codes de qualité incohérents")
    return [distinct[codes] for codes in given]


def _within(rows: list[Row], periode: Periode, *, at_end: bool) -> list[Row]:
    start, end = periode.start - EPOCH, periode.end - EPOCH
    if not rows or (start <= rows[0][0] and rows[-1][0] < end):
        return rows
    inside = [row for row in rows if start <= row[0] < end]
    if not inside:
        raise RefusedReply("elle porte sur une autre période")
    # One step too many on one side and one too few on the other: the stamps mark the other end.
    marks = {row[0] + row[1] if at_end else row[0] for row in rows}
    expected, unexpected = (end, start) if at_end else (start, end)
    if unexpected in marks and expected not in marks and len(rows) == len(inside) + 1:
        raise RefusedReply("ses horodatages sont décalés d’un pas pour ce type de point")
    return inside


def _sound(rows: list[Row], doubts: list[Doubt]) -> list[Row]:
    """Without repeats, and without the samples that overlap another or straddle midnight."""
    kept = []
    for group in _overlapping(_within_their_day(rows, doubts)):
        if len(group) == 1:
            kept += group
            continue
        known = list({row[:3]: row for row in reversed(group) if row[2] is not None}.values())
        for rivals in _overlapping(sorted(known, key=lambda row: row[0]) or group[:1]):
            if len(rivals) == 1:
                kept += rivals
            else:
                doubts += [_doubt("deux mesures se chevauchent", row[0]) for row in rivals]
    return kept


def _within_their_day(rows: list[Row], doubts: list[Doubt]) -> Iterator[Row]:
    midnight = dt.timedelta.min
    for row in rows:
        start, step = row[:2]
        if start >= midnight:
            midnight = _next_midnight(start)
        if start % MINUTE:
            doubts.append(_doubt("une mesure ne tombe pas sur un pas", start))
        elif start + step > midnight:
            doubts.append(_doubt("une mesure est à cheval sur deux jours", start))
        else:
            yield row


def _overlapping(rows: Iterable[Row]) -> list[list[Row]]:
    groups: list[list[Row]] = []
    end = dt.timedelta.min
    for row in rows:
        if row[0] >= end:
            groups.append([])
        groups[-1].append(row)
        end = max(end, row[0] + row[1])
    return groups


def _runs(rows: list[Row]) -> list[Run]:
    runs: list[Run] = []
    end = midnight = run_step = dt.timedelta.min
    for start, step, valeur, qualite in rows:
        if start != end or step != run_step or start >= midnight:
            midnight, run_step = _next_midnight(start), step
            runs.append(Run(EPOCH + start, step // MINUTE, [], []))
        end = start + step
        runs[-1].valeurs.append(valeur)
        runs[-1].qualites.append(qualite)
    return runs


def _next_midnight(instant: Instant) -> Instant:
    return Periode.of_day(paris.day_of(EPOCH + instant)).end - EPOCH


def _doubt(fault: str, start: Instant) -> Doubt:
    return Doubt(paris.day_of(EPOCH + start), f"{fault} le {format_moment(EPOCH + start)}")
