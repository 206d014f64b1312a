"""Paris time as the operators see it, worked out apart from the portal's own helpers."""

import calendar
import datetime as dt
from collections.abc import Iterator
from functools import lru_cache
from zoneinfo import ZoneInfo

PARIS = ZoneInfo("Europe/Paris")
DAY = dt.timedelta(days=1)
SHORT_DAY, PLAIN_DAY, LONG_DAY = 23 * 60, 24 * 60, 25 * 60


def today() -> dt.date:
    return dt.datetime.now(PARIS).date()


def days(start: dt.date, end: dt.date) -> Iterator[dt.date]:
    return map(dt.date.fromordinal, range(start.toordinal(), end.toordinal()))


def add_months(day: dt.date, months: int) -> dt.date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return dt.date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


@lru_cache(maxsize=4096)
def hours_ahead(day: dt.date) -> int:
    """The UTC offset when the day starts."""
    return 2 if dt.datetime.combine(day, dt.time(), PARIS).dst() else 1


def minutes_in(day: dt.date) -> int:
    return PLAIN_DAY + 60 * (hours_ahead(day) - hours_ahead(day + DAY))


def wall_minute(day_length: int, elapsed: int) -> int:
    """What the clock shows, in minutes, `elapsed` minutes into a day of that length."""
    if day_length == SHORT_DAY and elapsed >= 120:
        return elapsed + 60
    if day_length == LONG_DAY and elapsed >= 180:
        return elapsed - 60
    return elapsed
