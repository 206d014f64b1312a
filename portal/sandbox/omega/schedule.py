"""The technicians' rounds."""

import datetime as dt
from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

from portal.sandbox.omega.catalogue import Pce

HOURS = {
    "DM": (8, 10),
    "FM": (10, 12),
    "MA": (8, 12),
    "DA": (13, 15),
    "FA": (15, 17),
    "AM": (13, 17),
}
_DAYS_A_PAGE = 2


class Slot(NamedTuple):
    date: dt.date
    plage: str


def is_free(pce: Pce, slot: Slot) -> bool:
    if slot.plage not in HOURS:
        return False
    if pce.schedule != "busy":
        return True
    rank = list(HOURS).index(slot.plage)
    return slot.date.weekday() < 5 and (slot.date.toordinal() + rank) % 3 != 0


def page(pce: Pce, after: dt.date) -> list[Slot]:
    """The free slots of the two working days that follow."""
    days = islice(_working_days(after, 1), _DAYS_A_PAGE)
    return [slot for day in days for plage in HOURS if is_free(pce, slot := Slot(day, plage))]


def turn(pce: Pce, after: dt.date, today: dt.date, *, forwards: bool) -> dt.date:
    """The day after which the next or previous page starts. No page starts before tomorrow."""
    if forwards:
        return page(pce, after)[-1].date
    earlier = _working_days(page(pce, after)[0].date, -1)
    return max(today, next(islice(earlier, _DAYS_A_PAGE, None)))


def electricity_visits(pce: Pce, requested: dt.date) -> list[Slot]:
    days = list(islice(_working_days(requested, 1), max(pce.visits_in_days, default=0)))
    pairs = zip(pce.visits_in_days, ("DM", "FA", "FM"), strict=False)
    return [Slot(days[nth - 1], plage) for nth, plage in pairs]


def _working_days(start: dt.date, direction: int) -> Iterator[dt.date]:
    days = (start + dt.timedelta(direction * distance) for distance in count(1))
    return (day for day in days if day.weekday() < 5)
