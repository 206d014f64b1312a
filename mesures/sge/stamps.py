"""Places Enedis's stamps in time, clock changes included, and never guesses."""

import datetime as dt
import functools
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from mesures.periode import HOUR, MINUTE, Periode
from mesures.sge.query import AmbiguousHour, Doubt, RefusedReply
from portal.paris import PARIS

# Instants are spans since EPOCH here: adding and comparing those is exact and quick.
Instant = dt.timedelta
EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
_WALL_EPOCH = EPOCH.replace(tzinfo=None)
PARIS_OFFSETS = (HOUR, 2 * HOUR)
_DATE_ONLY = re.compile(r"(\d{4}-\d\d)(-\d\d)?(?:Z|[+-]\d\d:\d\d)?")


def moment(stamp: str) -> dt.datetime:
    """Naive when the stamp has no offset, and then on Paris's wall clock."""
    text = stamp.strip()
    if date_only := _DATE_ONLY.fullmatch(text):
        text = date_only[1] + (date_only[2] or "-01")
    try:
        parsed = dt.datetime.fromisoformat(text)
    except ValueError:
        raise RefusedReply(f"date illisible « {text[:40]} »") from None
    if not 1990 < parsed.year < 2200:
        raise RefusedReply(f"date invraisemblable « {text[:40]} »")
    return parsed


def has_time(stamp: str) -> bool:
    return not _DATE_ONLY.fullmatch(stamp.strip())


def candidates(when: dt.datetime) -> list[dt.datetime]:
    """The instants that a stamp may mean: two in October's repeated hour, none in March's gap."""
    if when.tzinfo:
        return [when.astimezone(dt.UTC)]
    first, second = (when.replace(tzinfo=PARIS, fold=fold).astimezone(dt.UTC) for fold in (0, 1))
    if first == second:
        return [first]
    return [first, second] if first < second else []


def are_whole_days(stamps: list[str], periode: Periode, pas_minutes: int, at_end: bool) -> bool:
    """Whether these are the very stamps of full days, as nearly every reply's are.

    Comparing text is several times quicker than placing each sample with `starts`.
    """
    if not stamps or len(stamps) * pas_minutes != periode.minutes:
        return False
    return stamps == _whole_days(periode, pas_minutes, at_end, "T" in stamps[0])


@functools.lru_cache(maxsize=128)
def _whole_days(periode: Periode, pas_minutes: int, at_end: bool, with_offset: bool) -> list[str]:
    days = [*periode, periode.fin]
    expected = [stamp for day in days for stamp in _whole_day(day, pas_minutes, with_offset)]
    return expected[at_end : at_end + periode.minutes // pas_minutes]


def _whole_day(day: dt.date, pas_minutes: int, with_offset: bool) -> list[str]:
    whole = Periode.of_day(day)
    if whole.minutes != 1440:
        instants = (whole.start + n * MINUTE for n in range(0, whole.minutes, pas_minutes))
        return [_spelt(instant, with_offset) for instant in instants]
    # The offset holds all day, and putting in each time is far quicker than spelling it.
    head, _, tail = _spelt(whole.start, with_offset).partition("00:00:00")
    return [f"{head}{time}{tail}" for time in _times_of_day(pas_minutes)]


def _spelt(instant: dt.datetime, with_offset: bool) -> str:
    local = instant.astimezone(PARIS)
    return local.isoformat(timespec="milliseconds") if with_offset else f"{local:%Y-%m-%d %H:%M:%S}"


@functools.cache
def _times_of_day(pas_minutes: int) -> list[str]:
    return [f"{minute // 60:02}:{minute % 60:02}:00" for minute in range(0, 1440, pas_minutes)]


def starts(
    stamps: Sequence[str],
    steps: Sequence[dt.timedelta],
    known: Sequence[bool],
    *,
    at_end: bool,
    doubts: list[Doubt] | None = None,
) -> list[Instant | None]:
    """When each sample of a curve starts, or None if it cannot be placed.

    Such a sample, unless it is nil, refuses the reply, or with `doubts` is noted there.
    """
    if not all(map(has_time, stamps)):
        raise RefusedReply("une mesure de la courbe est datée sans heure")
    moments = list(map(moment, stamps))
    near_change = [i for i, m in enumerate(moments) if m.hour == 2 and m.month in (3, 10)]
    if _repeats_with_same_offset([moments[i] for i in near_change]):
        moments = [m.replace(tzinfo=None) if m.utcoffset() in PARIS_OFFSETS else m for m in moments]
    offset = PARIS.utcoffset
    instants = [m - EPOCH if m.tzinfo else m - _WALL_EPOCH - (offset(m) or HOUR) for m in moments]
    if at_end:
        # In UTC, so that the step stamped 03:00 in March starts at 01:30.
        instants = [instant - step for instant, step in zip(instants, steps, strict=True)]
    placed: list[Instant | None] = list(instants)

    repeated: dict[dt.date, list[int]] = {}
    for i in near_change:
        match len(candidates(moments[i])):
            case 0:
                placed[i] = None
            case 2:
                repeated.setdefault(moments[i].date(), []).append(i)
    for rows in repeated.values():
        others = [instant for i, instant in enumerate(instants) if i not in rows]
        spans = [(instants[i], instants[i] + steps[i]) for i in rows]
        # Only the order tells the two hours apart, so it must be the order of time.
        in_order = others == sorted(others)
        folds = _folds([moments[i] for i in rows], spans) if in_order else [None] * len(rows)
        for i, fold in zip(rows, folds, strict=True):
            placed[i] = None if fold is None else instants[i] + fold * HOUR
    for i in near_change:
        if placed[i] is None and known[i]:
            error = AmbiguousHour(moments[i].date())
            if doubts is None:
                raise error
            doubts.append(Doubt(moments[i].date(), error.reason))
    return placed


def _repeats_with_same_offset(moments: list[dt.datetime]) -> bool:
    """v2's October fault: the offset then says nothing, and only the order does."""
    repeated = [m for m in moments if m.tzinfo and len(candidates(m.replace(tzinfo=None))) == 2]
    return any(later <= earlier for earlier, later in pairwise(repeated)) and (
        len(set(repeated)) < len(repeated) or len({m.utcoffset() for m in repeated}) == 1
    )


def _folds(walls: list[dt.datetime], spans: list[tuple[Instant, Instant]]) -> Sequence[int | None]:
    """0 for summer time and 1 for winter time, for each stamp of the repeated hour.

    `spans` are the intervals that the samples would cover if they were in summer time.
    """
    if any(later < earlier for earlier, later in pairwise(walls)):
        # Hour after hour: winter time starts where the stamps go back, which they do once.
        backs = [i for i in range(1, len(walls)) if walls[i] <= walls[i - 1]]
        if len(backs) > 1:
            return [None] * len(walls)
        return [int(i >= backs[0]) for i in range(len(walls))]

    counts = Counter(walls)
    if max(counts.values()) > 2:
        return [None] * len(walls)
    folds = [None if counts[wall] == 1 else int(wall in walls[:i]) for i, wall in enumerate(walls)]

    def shifted(i: int, fold: int) -> tuple[Instant, Instant]:
        return spans[i][0] + fold * HOUR, spans[i][1] + fold * HOUR

    # Sorted: a stamp without a twin is placed only if one of its two places is taken.
    taken = [shifted(i, fold) for i, fold in enumerate(folds) if fold is not None]
    for i in [i for i, fold in enumerate(folds) if fold is None]:
        free = [
            fold
            for fold in (0, 1)
            if all(shifted(i, fold)[1] <= a or b <= shifted(i, fold)[0] for a, b in taken)
        ]
        folds[i] = free[0] if len(free) == 1 else None
    return folds
