"""The power that really flowed on a day. Every series is read off this, so they all agree.

It depends on the point and the date alone: never on today, nor on the period asked for.
"""

import datetime as dt
import math
from collections.abc import Callable
from functools import cache, lru_cache
from random import Random
from typing import NamedTuple

from portal.sandbox import clock
from portal.sandbox.sge import time_classes
from portal.sandbox.sge.point import Point

# From this day of the month, this step. The 10th changes at 14:00, in the middle of the day.
STEP_CHANGES = {25: 60, 20: 5, 15: 15, 10: 10, 1: 30}
MIDDAY_CHANGE = 10
OUTAGE_DAY, OUTAGE_MINUTES = 8, range(10 * 60, 11 * 60)
_HOLIDAYS = {(1, 1), (5, 1), (5, 8), (7, 14), (8, 15), (11, 1), (11, 11), (12, 25)}

# Activity by hour, from 0 to 9.
_HOME_WORKDAY = "100000364111321113689742"
_HOME_DAY_OFF = "210000013556864434688753"
_SHOP = "000000026999768999962000"
_WORKSHOP = "000001489999569997310000"
_FACTORY = "333337999999899999998843"
_IDLE = "0" * 24


class Slot(NamedTuple):
    elapsed: int  # minutes since midnight
    step: int
    wall: int  # what the clock shows when it starts


class Grid:
    """A day cut into steps. One instance serves all days of a kind, so it keys caches cheaply."""

    def __init__(self, length: int, morning_step: int, step: int) -> None:
        self.length = length
        self.slots: list[Slot] = []
        elapsed = 0
        while elapsed < length:
            wall = clock.wall_minute(length, elapsed)
            self.slots.append(Slot(elapsed, morning_step if wall < 14 * 60 else step, wall))
            elapsed += self.slots[-1].step
        self.steps = [slot.step for slot in self.slots]


_grid = cache(Grid)


def grid(point: Point, day: dt.date) -> Grid:
    morning = step = point.step
    if "steps" in point.quirks:
        step = next(step for first, step in STEP_CHANGES.items() if day.day >= first)
        morning = STEP_CHANGES[1] if day.day == MIDDAY_CHANGE else step
    return _grid(clock.minutes_in(day), morning, step)


def dice(point: Point, day: dt.date, purpose: int = 0) -> Random:
    return Random((int(point.prm) * 1_000_000 + day.toordinal()) * 10 + purpose)


@lru_cache(maxsize=2048)
def watts(point: Point, day: dt.date) -> list[int]:
    """The mean active power of each slot of the day's grid."""
    slots = grid(point, day)
    shares = _USAGES[point.usage](point, day, slots, dice(point, day).random)
    size = point.size_w
    if not point.small:
        return [round(share * size / 1000) * 1000 for share in shares]
    # Linky counts whole watt-hours in a step.
    values = [
        round(share * size * step / 60) * (60 // step)
        for share, step in zip(shares, slots.steps, strict=True)
    ]
    if "quality" in point.quirks and day.day == OUTAGE_DAY:
        pairs = zip(values, slots.slots, strict=True)
        return [0 if slot.wall in OUTAGE_MINUTES else value for value, slot in pairs]
    return values


def _summer(day: dt.date, lag: int = 0) -> float:
    """1 at the June solstice, -1 at the December one."""
    return math.cos((day.toordinal() - lag - dt.date(2024, 6, 21).toordinal()) * math.tau / 365.25)


@lru_cache(maxsize=4096)
def _spell(day: dt.date, purpose: int) -> float:
    """Weather that all points share, from 0 to 1, drifting over about five days."""
    block, into = divmod(day.toordinal(), 5)
    before, after = (Random(each * 10 + purpose).random() for each in (block, block + 1))
    return before + (after - before) * into / 5


def _cold(day: dt.date) -> float:
    """The need for heating, from 0 to about 1."""
    degrees = 12.5 + 8 * _summer(day, lag=28) + 10 * (_spell(day, 0) - 0.5)
    return max(0, 16 - degrees) / 16


def _daylight(day: dt.date) -> tuple[float, float]:
    """Solar noon on the clock and half the day's length, in minutes."""
    return 710 + 60 * clock.hours_ahead(day + clock.DAY), 365 + 112 * _summer(day)


def _day_off(day: dt.date, weekend_from: int) -> bool:
    return day.weekday() >= weekend_from or (day.month, day.day) in _HOLIDAYS


@cache
def _activity(hours: str, slots: Grid) -> list[float]:
    levels = []
    for slot in slots.slots:
        hour, into = divmod(slot.wall + slot.step // 2 - 30, 60)
        before, after = int(hours[hour % 24]), int(hours[(hour + 1) % 24])
        levels.append((before + (after - before) * into / 60) / 9)
    return levels


@cache
def _water_heater(off_peak_hours: str, slots: Grid) -> list[float]:
    """The share of each slot within the first two hours of an off-peak period."""
    off_peak = time_classes.minutes_of(off_peak_hours)
    on = {minute for minute in off_peak if (minute - 120) % 1440 not in off_peak}
    return [len(on.intersection(range(s.wall, s.wall + s.step))) / s.step for s in slots.slots]


Roll = Callable[[], float]


def _home(point: Point, day: dt.date, slots: Grid, roll: Roll) -> list[float]:
    first_day_away = 1 + int(point.prm) % 14
    if day.month == 8 and first_day_away <= day.day < first_day_away + 14:
        return [0.015 + 0.015 * roll() for _ in slots.slots]
    heating = _cold(day) * (0.3 if point.usage == "house" else 0.06)
    busy = (0.12 if point.usage == "house" else 0.17) * (0.7 + 0.6 * roll())
    activity = _activity(_HOME_DAY_OFF if _day_off(day, 5) else _HOME_WORKDAY, slots)
    return [
        0.025
        + (heating * (0.65 + 0.35 * level) + busy * level + 0.01) * (0.6 + 0.7 * roll())
        + (0.35 * roll() if roll() < 0.16 * level else 0)  # an oven, a washing machine
        + 0.26 * water
        for level, water in zip(activity, _water_heater(point.heures_creuses, slots), strict=True)
    ]


def _business(point: Point, day: dt.date, slots: Grid, roll: Roll) -> list[float]:
    hours, weekend_from, idle = {
        "shop": (_SHOP, 6, 0.14),
        "workshop": (_WORKSHOP, 5, 0.16),
        "factory": (_FACTORY, 6, 0.27),
    }[point.usage]
    closed = _day_off(day, weekend_from) or (day.month == 8 and 8 <= day.day <= 21)
    busy = (0.76 - idle) * (0.85 + 0.2 * roll())
    heating = 0.2 * _cold(day)
    return [
        (idle + busy * level + heating * (0.5 + 0.5 * level)) * (0.9 + 0.18 * roll())
        for level in _activity(_IDLE if closed else hours, slots)
    ]


def _lighting(point: Point, day: dt.date, slots: Grid, roll: Roll) -> list[float]:
    noon, half = _daylight(day)
    shares = []
    for _, step, wall in slots.slots:
        dark = min(1, max(0, (abs(wall + step / 2 - noon) - half - 20) / step + 0.5))
        dimmed = 0.6 if 60 <= wall < 300 else 1
        shares.append(dark * dimmed * (0.98 + 0.02 * roll()))
    return shares


def _solar(point: Point, day: dt.date, slots: Grid, roll: Roll) -> list[float]:
    noon, half = _daylight(day)
    clouds = (_spell(day, 1) + roll()) / 2
    height = (0.74 + 0.26 * _summer(day)) * (1 - 0.6 * clouds)
    sun = (max(0, 1 - ((wall + step / 2 - noon) / half) ** 2) for _, step, wall in slots.slots)
    return [height * level**2 * (1 - 0.5 * clouds * roll()) for level in sun]


def _wind(point: Point, day: dt.date, slots: Grid, roll: Roll) -> list[float]:
    before, after = _spell(day, 2), _spell(day + clock.DAY, 2)
    season = 0.85 - 0.15 * _summer(day)
    speeds = (before + (after - before) * slot.elapsed / slots.length for slot in slots.slots)
    return [min(1, (speed * season * (0.9 + 0.4 * roll())) ** 2) for speed in speeds]


_USAGES = {
    "flat": _home,
    "house": _home,
    "shop": _business,
    "workshop": _business,
    "factory": _business,
    "lighting": _lighting,
    "solar": _solar,
    "wind": _wind,
}
