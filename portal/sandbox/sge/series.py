"""What Enedis holds of a day: the curve with its gaps, the energy and the maximum power."""

import datetime as dt
from collections.abc import Iterator
from operator import mul
from typing import NamedTuple

from portal.sandbox import clock
from portal.sandbox.sge import load
from portal.sandbox.sge.point import Point

NIL_DAY, NIL_MINUTES = 5, range(3 * 60, 5 * 60)
DISAGREEMENT_DAY, DISAGREEMENT_WH = 12, 1500
CURVE_OF = {"EA": "PA", "ERI": "PRI", "ERC": "PRC"}
_PHASE_SHARES = {"PMA": 1, "PMA1": 0.44, "PMA2": 0.35, "PMA3": 0.29}


class Sample(NamedTuple):
    slot: load.Slot
    value: int | None
    nature: str
    completion: str = ""
    plausibility: int = 0
    state: int = 0


def values(point: Point, day: dt.date, grandeur: str) -> list[int]:
    active = load.watts(point, day)
    if grandeur == "PRI":
        return [watts * 3 // 10_000 * 1000 for watts in active]
    if grandeur == "PRC":
        idle, reactive = point.size_w // 4, point.size_w // 40_000 * 1000
        return [reactive if watts < idle else 0 for watts in active]
    if grandeur == "E":
        nominal = 20_000 if point.domaine == "HTA" else 400
        return [round(nominal * (1.02 - 0.035 * watts / point.size_w)) for watts in active]
    return active


def curve(point: Point, day: dt.date, grandeur: str, *, corrected: bool) -> Iterator[Sample]:
    lost = _lost_minutes(point, day)
    nature = "B" if point.small else "R"
    for slot, value in zip(load.grid(point, day).slots, values(point, day, grandeur), strict=True):
        if slot.wall in lost:
            if corrected:
                yield Sample(slot, value, "E", completion="I")
        elif "quality" in point.quirks:
            yield _qualified(Sample(slot, value, nature), day)
        else:
            yield Sample(slot, value, nature)


def _lost_minutes(point: Point, day: dt.date) -> range:
    if "quality" in point.quirks and _silent(day):
        return range(1440)
    if "gaps" not in point.quirks or clock.minutes_in(day) != clock.PLAIN_DAY:
        return range(0)
    dice = load.dice(point, day, purpose=1)
    luck, start = dice.random(), 60 * int(dice.random() * 20)
    return range(1440) if luck < 0.012 else range(start, start + 180 if luck < 0.03 else start)


def _silent(day: dt.date) -> bool:
    """Long enough for whole requests to come back empty, and for a month to lack its maximum."""
    return day.month == 2 and day.day >= 5


def _qualified(sample: Sample, day: dt.date) -> Sample:
    wall = sample.slot.wall
    if day.day == NIL_DAY and wall in NIL_MINUTES:
        return sample._replace(value=None)
    if day.day == load.OUTAGE_DAY and wall in load.OUTAGE_MINUTES:
        return sample._replace(nature="S", plausibility=2, state=1)
    if day.day == load.OUTAGE_DAY and wall == load.OUTAGE_MINUTES.stop:
        return sample._replace(nature="G", plausibility=2, state=5)
    if day.day == 18 and wall == 12 * 60:
        return sample._replace(plausibility=1)
    if day.day == 18 and wall == 15 * 60:
        return sample._replace(plausibility=2, state=6)
    return sample


def energy(point: Point, day: dt.date, grandeur: str = "EA") -> int:
    power = values(point, day, CURVE_OF[grandeur])
    return round(sum(map(mul, power, load.grid(point, day).steps)) / 60) + unrecorded(point, day)


def unrecorded(point: Point, day: dt.date) -> int:
    """Energy that the dials counted and the curve did not."""
    return DISAGREEMENT_WH if "disagreement" in point.quirks and day.day == DISAGREEMENT_DAY else 0


def maximum(point: Point, day: dt.date, grandeur: str) -> tuple[int, int] | None:
    """The apparent power, and the second of the day within the curve's highest step."""
    if "quality" in point.quirks and _silent(day):
        return None
    active = load.watts(point, day)
    peak = max(active)
    slot = load.grid(point, day).slots[active.index(peak)]
    roll = load.dice(point, day, purpose=2).random
    surge = 0.3 * roll() * point.size_w if point.usage in ("flat", "house") else 0
    volt_amperes = (peak * (1.03 + 0.05 * roll()) + surge) * _PHASE_SHARES[grandeur]
    return round(volt_amperes), slot.elapsed * 60 + int(roll() * slot.step * 60)
