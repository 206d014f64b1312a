"""Says which end of its step a curve's stamp marks, from the flux, the point or the stamps."""

import datetime as dt
import functools

from mesures.periode import DAY, Periode
from mesures.series import SerieKey
from mesures.sge import stamps
from mesures.sge.query import Query, RefusedReply

# A file's `periode` may say when Enedis acquired its values, and so bounds nothing.
ANY_TIME = Periode(dt.date(1991, 1, 1), dt.date(2199, 1, 1))
_AT_END_BY_FLUX = {"R63A": False, "R63B": True}
# The shortest day, at the longest step.
_FEWEST_IN_A_DAY = 23


class UnknownSegment(Exception):
    """Neither the point nor the file tells which end of a step the curve's stamps mark."""


def query(
    key: SerieKey, dates: list[str], steps: list[str], flux: str, small: bool | None
) -> Query:
    """What a call would have asked, to be answered with these samples."""
    told = _AT_END_BY_FLUX.get(flux, False if key.corrigees else None)
    if told is not None and small not in (None, told):
        raise RefusedReply("ce flux n’est pas celui de ce type de point : actualisez le point")
    at_end = told
    if at_end is None:
        shown = _end_shown(dates, steps)
        if (at_end := shown if small is None else small) is None:
            raise UnknownSegment
        if shown not in (None, at_end):
            raise RefusedReply("ses horodatages sont décalés d’un pas pour ce type de point")
    # Whole days, as nearly every point has, let the checks take their quick way.
    days, pas = _days(dates[0], dates[-1], len(dates), at_end)
    whole = 0 < pas <= 60 and stamps.are_whole_days(dates, days, pas, at_end)
    return Query("", key, days if whole else ANY_TIME, at_end)


def _end_shown(dates: list[str], steps: list[str]) -> bool | None:
    """Whole days stamped at the end run from 00:30 to 00:00; at the start, from 00:00 to 23:30."""
    opening, closing = dates[0][11:16], dates[-1][11:16]
    if len(dates) < _FEWEST_IN_A_DAY:
        return None
    if closing == "00:00" and opening == _time_of_day(steps[0], 1):
        return True
    return False if opening == "00:00" and closing == _time_of_day(steps[-1], -1) else None


def _time_of_day(step: str, sign: int) -> str:
    minutes = 60 if step == "PT1H" else int(step[2:-1]) if step[2:-1].isdecimal() else 0
    return "{:02}:{:02}".format(*divmod(sign * minutes % 1440, 60)) if minutes else "?"


@functools.lru_cache(maxsize=256)
def _days(first: str, last: str, count: int, at_end: bool) -> tuple[Periode, int]:
    """The days from one stamp to the other, and the step at which that many samples fill them."""
    try:
        debut, fin = dt.date.fromisoformat(first[:10]), dt.date.fromisoformat(last[:10])
    except ValueError:
        return ANY_TIME, 0
    if not (debut in ANY_TIME and fin in ANY_TIME):
        return ANY_TIME, 0
    periode = Periode(debut, fin if at_end else fin + DAY)
    return periode, 1440 * len(periode) // count
