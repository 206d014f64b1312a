"""Turns a dial's readings into consumption, leaving out what no meter can have counted."""

import datetime as dt
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from mesures.analyse.agregats import Agregat, Maille
from mesures.analyse.classes import canonical
from mesures.periode import DAY, HOUR, MINUTE
from mesures.samples import Dial
from portal import paris

# The `iv` bits for "incoherent" and "above the maximum". A decrease shows by itself, and what an
# idle dial counted was consumed all the same.
UNUSABLE = 1 | 4
KWH = 1000
RUPTURE, SAUT = "rupture", "saut"


class Index(NamedTuple):
    instant: dt.datetime
    valeur: int
    iv: int | None = None


class Avance(NamedTuple):
    """How far a dial went between two readings. None across a meter change or a leap."""

    debut: dt.datetime
    fin: dt.datetime
    valeur: int | None
    anomalie: str = ""


def is_impossible(wh: int, elapsed: dt.timedelta, ceiling_w: int | None) -> bool:
    """Readings minutes apart get a whole hour, since a stamp may be that far off."""
    if ceiling_w is None or wh <= ceiling_w:
        return False
    return wh > ceiling_w * max(elapsed / HOUR, 1) + KWH


def _is_rounding(high: int, low: int) -> bool:
    """One context may give in kilowatt-hours what another gives in watt-hours."""
    unit = 1 if high % KWH and low % KWH else KWH
    return 0 < high - low <= unit < low


def avances(readings: Iterable[Index], ceiling_w: int | None = None) -> Iterator[Avance]:
    """`readings` are one dial's, oldest first. N instants give N-1 differences."""
    usable = (each for each in readings if not (each.iv or 0) & UNUSABLE)
    steps: list[Avance] = []
    last: Index | None = None
    before: Index | None = None
    owed = 0
    for instant, group in groupby(usable, key=lambda each: each.instant):
        closing, opening = _at_one_instant({each.valeur for each in group}, last)
        if last is not None:
            rise, anomalie = closing - last.valeur, ""
            # Back to where it was heading: the reading in between was the wrong one.
            back = closing - before.valeur if before and steps else -1
            possible = before and not is_impossible(back, instant - before.instant, ceiling_w)
            if _is_rounding(last.valeur, closing):
                owed += -rise - (0 if last.valeur % KWH else _take_back(steps, -rise))
                rise = 0
            elif rise < 0 and back >= 0 and before and possible and steps[-1].anomalie == SAUT:
                steps.pop()
                last, rise, anomalie = before, back, SAUT
            elif rise < 0:
                if back >= 0 and possible:
                    steps[-1] = steps[-1]._replace(valeur=None)
                anomalie = RUPTURE
            elif back >= 0 and before and last.valeur < before.valeur and steps[-1].anomalie:
                anomalie = RUPTURE
                # No new meter can have climbed back that fast: the fall was one wrong reading.
                if possible and is_impossible(rise, instant - last.instant, ceiling_w):
                    steps.pop()
                    last, rise, anomalie = before, back, SAUT
            elif is_impossible(rise, instant - last.instant, ceiling_w):
                anomalie = SAUT
            if anomalie and last is not before:
                steps.append(Avance(last.instant, instant, None, anomalie))
                owed = 0
            else:
                paid = min(owed, rise)
                steps.append(Avance(last.instant, instant, rise - paid, anomalie))
                owed -= paid
        before, last = last, Index(instant, opening)
    return iter(steps)


def _at_one_instant(values: set[int], last: Index | None) -> tuple[int, int]:
    """Two values at one instant are the old meter's last and the new one's first."""
    low, high = min(values), max(values)
    if low == high or _is_rounding(high, low):
        return low, low
    return (low, high) if last and low >= last.valeur else (high, low)


def _take_back(steps: list[Avance], wh: int) -> int:
    """An index that was rounded up overstated the rise before it. Says how much that had."""
    if not steps or not steps[-1].valeur:
        return 0
    taken = min(wh, steps[-1].valeur)
    steps[-1] = steps[-1]._replace(valeur=steps[-1].valeur - taken)
    return taken


def until_closing(readings: list[Index], end: dt.datetime) -> list[Index]:
    """Up to the reading that closes a period: the first taken at or after its end."""
    closing = next((each for each in readings if each.instant >= end), readings[-1])
    return [each for each in dict.fromkeys(readings) if each.instant <= closing.instant]


def by_calendar(
    readings: Mapping[Dial, list[Index]], ceiling_w: int | None
) -> dict[Dial, list[Avance]]:
    """Each dial's differences. While another calendar replaces its own, a dial counts nothing.

    Calendars share the meter's registers, so the index of one that comes back has moved.
    """
    steps = {dial: list(avances(own, ceiling_w)) for dial, own in readings.items()}
    counting: dict[tuple[str, str], list[tuple[dt.datetime, dt.datetime]]] = defaultdict(list)
    for dial, own in steps.items():
        counting[dial[:2]] += [(step.debut, step.fin) for step in own if step.valeur]
    for spans in counting.values():
        spans.sort()

    def is_away(dial: Dial, step: Avance) -> bool:
        for (grille, calendrier), spans in counting.items():
            if grille == dial.grille and calendrier != dial.calendrier:
                at = bisect_left(spans, (step.debut, step.debut))
                if at < len(spans) and spans[at][1] <= step.fin and spans[at] != step[:2]:
                    return True
        return False

    return {
        dial: [
            Avance(step.debut, step.fin, 0)
            if step.fin - step.debut > DAY + HOUR and is_away(dial, step)
            else step
            for step in own
        ]
        for dial, own in steps.items()
    }


def cumul(steps: list[Avance]) -> Agregat:
    """From the first reading to the last; what is unknown in between lowers the coverage."""
    known = [step for step in steps if step.valeur is not None]
    debut, fin = steps[0].debut, steps[-1].fin
    elapsed = sum((step.fin - step.debut for step in known), dt.timedelta())
    return Agregat(debut, fin, -(-elapsed // MINUTE), 60 * sum(step.valeur or 0 for step in known))


def by_bucket(steps: Iterable[Avance], maille: Maille) -> Iterator[Agregat]:
    """Each difference goes whole to the day or month in which it starts: none is prorated."""

    def bucket(step: Avance) -> dt.date:
        jour = paris.day_of(step.debut)
        return jour.replace(day=1) if maille == Maille.MOIS else jour

    return (cumul(list(group)) for _, group in groupby(steps, key=bucket))


def est_creuse(code: str, libelle: str) -> bool | None:
    """None for a class that is neither peak nor off-peak, such as Base or Week-end."""
    code, libelle = canonical(code), libelle.lower()
    if "creuse" in libelle:
        return True
    if "pleine" in libelle or "pointe" in libelle or "HP" in code or code in ("P", "PM"):
        return False
    return True if "HC" in code else None


@dataclass(frozen=True)
class CadranLu:
    classe: str
    libelle: str
    dernier: Index
    cumul: Agregat | None
    ruptures: int
    signales: int
    sauts: int = 0


class _Minimum(Agregat):
    @property
    def complet(self) -> bool:
        return False


@dataclass(frozen=True)
class GrilleLue:
    """One calendar's dials, which together count all the energy once."""

    grille: str
    libelle: str
    calendrier: str
    cadrans: list[CadranLu]

    @property
    def cumuls(self) -> list[Agregat]:
        return [cadran.cumul for cadran in self.cadrans if cadran.cumul]

    @property
    def total(self) -> Agregat | None:
        """Only as well covered as its least covered dial, those that counted nothing aside."""
        if not (cumuls := self.cumuls):
            return None
        cumuls = [each for each in cumuls if each.integrale or not each.complet] or cumuls
        read_once = any(cadran.dernier.valeur and not cadran.cumul for cadran in self.cadrans)
        return (_Minimum if read_once else Agregat)(
            min(each.debut for each in cumuls),
            max(each.fin for each in cumuls),
            min(each.minutes for each in cumuls),
            sum(each.integrale for each in cumuls),
        )

    @property
    def creuses(self) -> int | None:
        """Watt-minutes counted off-peak, if every dial is either peak or off-peak."""
        kinds = [est_creuse(cadran.classe, cadran.libelle) for cadran in self.cadrans]
        if set(kinds) != {True, False}:
            return None
        return sum(
            cadran.cumul.integrale
            for cadran, creuse in zip(self.cadrans, kinds, strict=True)
            if creuse and cadran.cumul
        )


def lire(
    classe: str, libelle: str, readings: list[Index], steps: list[Avance] | None = None
) -> CadranLu:
    steps = list(avances(readings)) if steps is None else steps
    return CadranLu(
        classe,
        libelle,
        dernier=readings[-1],
        cumul=cumul(steps) if steps else None,
        ruptures=sum(step.anomalie == RUPTURE for step in steps),
        sauts=sum(step.anomalie == SAUT for step in steps),
        signales=sum(bool(each.iv) for each in readings),
    )
