"""The one place where Paris days meet UTC instants."""

import datetime as dt
import functools
from zoneinfo import ZoneInfo

from django.utils import timezone

PARIS = ZoneInfo("Europe/Paris")


def day_of(instant: dt.datetime) -> dt.date:
    return instant.astimezone(PARIS).date()


def today() -> dt.date:
    return day_of(timezone.now())


@functools.lru_cache(maxsize=4096)
def midnight(day: dt.date) -> dt.datetime:
    """The instant at which a Paris day starts, in UTC so that arithmetic on it is exact."""
    return dt.datetime.combine(day, dt.time(), PARIS).astimezone(dt.UTC)
