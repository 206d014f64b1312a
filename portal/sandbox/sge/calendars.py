"""Suppliers' calendars that follow one another on one meter, and come back."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from portal.sandbox import clock
from portal.sandbox.sge import dials, time_classes
from portal.sandbox.sge.point import Point
from portal.sandbox.sge.time_classes import Calendar

TEMPO = Calendar("FC000050", "Tempo", ("BUHC", "BUHP", "BCHC", "BCHP", "RHC", "RHP"))
WEEK_END = Calendar("FC000060", "Heures creuses et week-end", ("HC", "HP", "WE"))
LABELS = {
    f"{colour}{part}": f"{name} {time_classes.LABELS[part]}"
    for colour, name in (("BU", "Bleu"), ("BC", "Blanc"), ("R", "Rouge"))
    for part in ("HC", "HP")
} | {"WE": "Week-end"}
# Month, day, and the calendar that then comes into force; None is the point's usual one.
CHANGES = ((1, 15, TEMPO), (4, 1, None), (7, 1, WEEK_END), (9, 1, None))


class Stint(NamedTuple):
    calendar: Calendar
    readings: list[tuple[dt.date, dict[str, int]]]


def stints(point: Point, start: dt.date, end: dt.date) -> Iterator[Stint]:
    """Both calendars are read on the day of a change. They share the meter's first two dials."""
    changes = [
        (dt.date(year, month, day), calendar or time_classes.supplier_calendar(point))
        for year in range(start.year - 1, end.year + 2)
        for month, day, calendar in CHANGES
    ]
    for (first, calendar), (last, _) in pairwise(changes):
        if first < end and start <= last:
            counted = _counted(point, calendar, first, min(last + clock.DAY, end))
            yield Stint(calendar, [each for each in counted if each[0] >= start])


def _counted(
    point: Point, calendar: Calendar, start: dt.date, end: dt.date
) -> Iterator[tuple[dt.date, dict[str, int]]]:
    shown: Counter[str] = Counter()
    before: dict[str, int] = {}
    for day, totals in dials.readings(point, "EA", start, end):
        now = {part: dials.dial("EA", totals, part) for part in ("HC", "HP")}
        for part, first in zip(now, calendar.classes, strict=False):
            name = _class_of(calendar, day - clock.DAY, part) if before else first
            shown[name] += now[part] - before.get(part, 0)
        before = now
        yield day, {name: shown[name] for name in calendar.classes}


def _class_of(calendar: Calendar, day: dt.date, part: str) -> str:
    if calendar == WEEK_END and day.weekday() >= 5:
        return "WE"
    if calendar == TEMPO:
        return {1: "R", 3: "BC"}.get(day.weekday(), "BU") + part
    return part
