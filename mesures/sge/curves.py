"""Turns the samples of a curve into runs of intervals in UTC."""

import datetime as dt
import re

from mesures.periode import MINUTE, Periode
from mesures.qualite import Qualite
from mesures.samples import Run
from mesures.sge import stamps
from mesures.sge.columns import INT4, Columns, code, numbers
from mesures.sge.query import Query, RefusedReply
from mesures.sge.stamps import EPOCH, Instant
from portal import paris
from portal.ui.french import format_moment

_STEP = re.compile(r"PT(?:([0-9]{1,2})H)?(?:([0-9]{1,3})M)?")
# A run's samples each pick their codes with one byte.
MAX_DISTINCT_CODES = 256

Row = tuple[Instant, dt.timedelta, int | None, Qualite]


def read(samples: Columns, factor: int, query: Query) -> list[Run]:
    if query.stamped_at_end is None:
        raise RefusedReply("rien n’indique si ce point horodate le début ou la fin de chaque pas")
    dates, valeurs, qualites = samples["d"], numbers(samples["v"], factor, INT4), _qualites(samples)
    texts = samples["p"]
    if not all(map(code, set(texts))):
        texts = _with_steps_for_nils(texts, valeurs)
    if not any(texts) and valeurs.count(None) == len(valeurs):
        return []
    step_of = {text: _step(text) for text in set(texts)}
    pas = step_of[texts[0]] // MINUTE
    if len(step_of) == 1 and stamps.are_whole_days(dates, query.periode, pas, query.stamped_at_end):
        size = len(dates) // len(query.periode)
        return [
            Run(paris.midnight(day), pas, valeurs[at : at + size], qualites[at : at + size])
            for day, at in zip(query.periode, range(0, len(dates), size), strict=True)
        ]

    steps = [step_of[text] for text in texts]
    known = [valeur is not None for valeur in valeurs]
    starts = stamps.starts(dates, steps, known, at_end=query.stamped_at_end)
    rows = [
        (start, step, valeur, qualite)
        for start, step, valeur, qualite in zip(starts, steps, valeurs, qualites, strict=True)
        if start is not None
    ]
    rows.sort(key=lambda row: row[0])
    return _runs(_within(rows, query.periode, at_end=query.stamped_at_end))


def _step(text: str) -> dt.timedelta:
    match = _STEP.fullmatch(text.strip())
    minutes = 60 * int(match[1] or 0) + int(match[2] or 0) if match else 0
    if not minutes or 60 % minutes:
        raise RefusedReply(f"pas de mesure « {text.strip()[:20]} » absent ou inconnu")
    return minutes * MINUTE


def _with_steps_for_nils(texts: list[str], valeurs: list[int | None]) -> list[str]:
    """A nil sample may lack its step too. It takes the reply's, if there is only one."""
    given = set(map(code, texts)) - {""}
    only = given.pop() if len(given) == 1 else ""
    return [
        code(text) or (only if valeur is None else "")
        for text, valeur in zip(texts, valeurs, strict=True)
    ]


def _qualites(samples: Columns) -> list[Qualite]:
    given = list(zip(*(samples[field] for field in Qualite._fields), strict=True))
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


def _runs(rows: list[Row]) -> list[Run]:
    runs: list[Run] = []
    end = midnight = run_step = dt.timedelta.min
    valeurs: list[int | None] = []
    qualites: list[Qualite] = []
    for start, step, valeur, qualite in rows:
        if start != end or step != run_step or start >= midnight:
            if start < end:
                if (start + step, step, valeur) == (end, run_step, valeurs[-1]):
                    continue
                raise RefusedReply(f"deux mesures se chevauchent {_when(start)}")
            if start % MINUTE:
                raise RefusedReply(f"une mesure ne tombe pas sur un pas {_when(start)}")
            midnight = Periode.of_day(paris.day_of(EPOCH + start)).end - EPOCH
            run_step, valeurs, qualites = step, [], []
            runs.append(Run(EPOCH + start, step // MINUTE, valeurs, qualites))
        end = start + step
        if end > midnight:
            raise RefusedReply(f"une mesure est à cheval sur deux jours {_when(start)}")
        valeurs.append(valeur)
        qualites.append(qualite)
    return runs


def _when(instant: Instant) -> str:
    return f"le {format_moment(EPOCH + instant)}"
