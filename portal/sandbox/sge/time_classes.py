"""A point's tariff calendars, and which class a moment falls in."""

import datetime as dt
import re
from functools import cache
from typing import NamedTuple

from portal.sandbox.sge.point import Point

PEAK_HOURS = "09H00-11H00 ; 18H00-20H00"
LABELS = {
    "BASE": "Base",
    "HP": "Heures Pleines",
    "HC": "Heures Creuses",
    "P": "Pointe",
    "HPH": "Heures Pleines Hiver",
    "HCH": "Heures Creuses Hiver",
    "HPE": "Heures Pleines Été",
    "HCE": "Heures Creuses Été",
}
_SEASONAL = ("HPH", "HCH", "HPE", "HCE")


class Calendar(NamedTuple):
    code: str
    label: str
    classes: tuple[str, ...]


def distributor_calendar(point: Point) -> Calendar:
    if point.domaine == "HTA":
        return Calendar("DI000005", "Cinq classes temporelles", ("P", *_SEASONAL))
    if point.tarif.endswith("4"):
        return Calendar("DI000003", "Quatre classes temporelles", _SEASONAL)
    if point.heures_creuses:
        return Calendar("DI000002", "Avec différenciation temporelle", ("HC", "HP"))
    return Calendar("DI000001", "Sans différenciation temporelle", ("BASE",))


def supplier_calendar(point: Point) -> Calendar:
    if point.heures_creuses:
        return Calendar("FC000002", "Heures Pleines / Heures Creuses", ("HC", "HP"))
    return Calendar("FC000001", "Base", ("BASE",))


@cache
def minutes_of(hours: str) -> frozenset[int]:
    """The minutes of the day that a text such as `HC (22H56-6H56)` covers."""
    found: set[int] = set()
    for times in re.findall(r"(\d+)H(\d\d)-(\d+)H(\d\d)", hours):
        from_hour, from_minute, to_hour, to_minute = map(int, times)
        start, end = from_hour * 60 + from_minute, to_hour * 60 + to_minute
        found.update((start + each) % 1440 for each in range((end - start) % 1440))
    return frozenset(found)


def day_kind(point: Point, day: dt.date) -> tuple[bool, bool, bool]:
    """High season; off-peak all day (Sundays in HTA); has peak hours."""
    high_voltage, sunday = point.domaine == "HTA", day.weekday() == 6
    peak = high_voltage and not sunday and day.month in (12, 1, 2)
    return day.month in (11, 12, 1, 2, 3), high_voltage and sunday, peak


def finest_class(off_peak_hours: str, kind: tuple[bool, bool, bool], minute: int) -> str:
    winter, all_off_peak, has_peak = kind
    if has_peak and minute in minutes_of(PEAK_HOURS):
        return "P"
    off_peak = all_off_peak or minute in minutes_of(off_peak_hours)
    return ("HC" if off_peak else "HP") + ("H" if winter else "E")


def covers(name: str, finest: str) -> bool:
    """Whether a dial of that name counts what falls in the finest class."""
    return name in ("BASE", finest, finest[:2]) or (name, finest) == ("HP", "P")
