"""Turns a dial's readings into consumption, and dials into a peak/off-peak split."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from mesures.analyse.agregats import Agregat, Maille
from mesures.analyse.classes import canonical
from mesures.periode import MINUTE
from portal import paris

# The `iv` bits for "incoherent" and "above the maximum". A decrease shows by itself, and what an
# idle dial counted was consumed all the same.
UNUSABLE = 1 | 4


class Index(NamedTuple):
    instant: dt.datetime
    valeur: int
    iv: int | None = None


class Avance(NamedTuple):
    """How far a dial went between two readings. None across a meter change."""

    debut: dt.datetime
    fin: dt.datetime
    valeur: int | None


def avances(readings: Iterable[Index]) -> Iterator[Avance]:
    """`readings` are one dial's, oldest first. N instants give N-1 differences."""
    usable = (each for each in readings if not (each.iv or 0) & UNUSABLE)
    last: Index | None = None
    fell_from: int | None = None
    for instant, group in groupby(usable, key=lambda each: each.instant):
        # Two values at one instant are the old meter's last and the new one's first.
        values = sorted({each.valeur for each in group})
        closing = values[-1]
        if last is not None:
            closing = next((value for value in values if value >= last.valeur), closing)
            fell = closing < last.valeur
            # Straight back above where it fell from: the low reading may have been a fault.
            bounced = fell_from is not None and closing >= fell_from
            yield Avance(last.instant, instant, None if fell or bounced else closing - last.valeur)
            fell_from = last.valeur if fell else None
        last = Index(instant, next((value for value in values if value != closing), closing))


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
        """Only as well covered as its least covered dial."""
        if not (cumuls := self.cumuls):
            return None
        return Agregat(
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


def lire(classe: str, libelle: str, readings: list[Index]) -> CadranLu:
    steps = list(avances(readings))
    return CadranLu(
        classe,
        libelle,
        dernier=readings[-1],
        cumul=cumul(steps) if steps else None,
        ruptures=sum(step.valeur is None for step in steps),
        signales=sum(bool(each.iv) for each in readings),
    )
