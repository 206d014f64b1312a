"""Meter indexes: running totals of the load by time class, the same whenever they are asked."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from functools import cache, lru_cache

from portal.sandbox import clock
from portal.sandbox.sge import load, series, time_classes
from portal.sandbox.sge.point import Point

Totals = Counter[str]
LARGE_METER_READ_AT = dt.time(4, 24, 40)
IN_THE_REPEATED_HOUR = dt.time(2, 18)
METER_CHANGE = (6, 15)
LEAP, LEAP_WH = (9, 10), 44_000_000
# Totals are known on this day and counted from it, forwards or backwards.
_ANCHOR = dt.date(2026, 1, 1)
_HOURS_AT_ANCHOR = 9000
_END_OF_DAY = 1440


def time_read(point: Point) -> dt.time:
    if point.small:
        return dt.time()
    return IN_THE_REPEATED_HOUR if "rounding" in point.quirks else LARGE_METER_READ_AT


def leaps(point: Point, day: dt.date) -> int:
    """What the indexes have gained so far that nobody consumed."""
    if "leap" not in point.quirks:
        return 0
    return LEAP_WH * max(0, day.year - 2020 + ((day.month, day.day) >= LEAP))


def readings(
    point: Point, grandeur: str, start: dt.date, end: dt.date
) -> Iterator[tuple[dt.date, Totals]]:
    """Each day's reading by finest time class. PMA is the highest power since the 1st."""
    read_at = time_read(point).hour * 60 + time_read(point).minute
    totals = _on_first_of_month(point, grandeur, start.replace(day=1))
    for day in clock.days(start.replace(day=1), end):
        if meter_changed(point, day) or (grandeur == "PMA" and day.day == 1):
            totals = Counter()
        if day >= start:
            yield day, _combine(grandeur, totals, _counted(point, grandeur, day, read_at))
        totals = _combine(grandeur, totals, _counted(point, grandeur, day))


def dial(grandeur: str, totals: Totals, name: str) -> int:
    parts = [value for finest, value in totals.items() if time_classes.covers(name, finest)]
    return max(parts, default=0) if grandeur == "PMA" else sum(parts)


def meter_changed(point: Point, day: dt.date) -> bool:
    return "meter_change" in point.quirks and (day.month, day.day) == METER_CHANGE


def _combine(grandeur: str, totals: Totals, more: Totals) -> Totals:
    return totals | more if grandeur == "PMA" else totals + more


@lru_cache(maxsize=1024)
def _on_first_of_month(point: Point, grandeur: str, first: dt.date) -> Totals:
    if grandeur == "PMA":
        return Counter()
    if "meter_change" in point.quirks:
        fitted = dt.date(first.year - ((first.month, 1) < METER_CHANGE), *METER_CHANGE)
        return _between(point, grandeur, fitted, first)
    scale = {"TF": 18_000, "DD": 100, "DE": 500, "DQ": 500}.get(grandeur, point.size_w)
    known = Counter(
        {
            name: scale * _HOURS_AT_ANCHOR + load.dice(point, _ANCHOR, rank).getrandbits(20)
            for rank, name in enumerate(_classes_in_use(point))
        }
    )
    if first >= _ANCHOR:
        return known + _between(point, grandeur, _ANCHOR, first)
    return known - _between(point, grandeur, first, _ANCHOR)


def _classes_in_use(point: Point) -> list[str]:
    off_peak = ["HCH", "HCE"] if point.heures_creuses else []
    return ["HPH", "HPE", *off_peak, *(["P"] if point.domaine == "HTA" else [])]


def _between(point: Point, grandeur: str, start: dt.date, end: dt.date) -> Totals:
    """From any day up to the first of a month."""
    totals: Totals = Counter()
    while start < end:
        totals += _rest_of_month(point, grandeur, start)
        start = clock.add_months(start.replace(day=1), 1)
    return totals


@lru_cache(maxsize=8192)
def _rest_of_month(point: Point, grandeur: str, start: dt.date) -> Totals:
    totals: Totals = Counter()
    for day in clock.days(start, clock.add_months(start.replace(day=1), 1)):
        totals.update(_counted(point, grandeur, day))
    return totals


@cache
def _spans(
    off_peak_hours: str, kind: tuple[bool, bool, bool], grid: load.Grid, until: int
) -> dict[str, list[tuple[int, int]]]:
    """For each class, its slots and how many minutes of each: a class may start within a step."""
    spans: dict[str, list[tuple[int, int]]] = {}
    for index, slot in enumerate(grid.slots):
        minutes = range(slot.wall, min(slot.wall + slot.step, until))
        names = Counter(time_classes.finest_class(off_peak_hours, kind, m) for m in minutes)
        for name, count in names.items():
            spans.setdefault(name, []).append((index, count))
    return spans


def _counted(point: Point, grandeur: str, day: dt.date, until: int = _END_OF_DAY) -> Totals:
    """What each class gains from midnight to that minute."""
    kind = time_classes.day_kind(point, day)
    spans = _spans(point.off_peak_hours(day), kind, load.grid(point, day), until)
    curve = series.CURVE_OF.get("ERI" if grandeur == "ER" else grandeur)
    power = series.values(point, day, curve or "PA")
    if not curve:
        return Counter({n: _statistic(point, grandeur, n, power, s) for n, s in spans.items()})
    # Rounding the running total keeps the classes' sum equal to the day's energy.
    gained: Totals = Counter()
    running = 60 * series.unrecorded(point, day) if until == _END_OF_DAY else 0
    for name, span in spans.items():
        running += sum([power[index] * minutes for index, minutes in span])
        gained[name] = round(running / 60) - gained.total()
    return gained


def _statistic(
    point: Point, grandeur: str, name: str, power: list[int], span: list[tuple[int, int]]
) -> int:
    if grandeur == "TF":
        return 60 * sum(minutes for _, minutes in span)
    if grandeur == "PMA":
        return max(power[index] for index, _ in span)
    names = time_classes.distributor_calendar(point).classes
    limit = 1000 * dict(zip(names, point.denivele, strict=False)).get(name, point.puissance)
    over = [(power[index] - limit, minutes) for index, minutes in span if power[index] > limit]
    if grandeur == "DD":
        return 60 * sum(minutes for _, minutes in over)
    if grandeur == "DE":
        return round(sum(excess * minutes for excess, minutes in over) / 60)
    return round(sum(excess**2 for excess, _ in over) ** 0.5)
