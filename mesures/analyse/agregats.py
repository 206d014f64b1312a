"""Sums a series by hour, day or month without losing its peaks or hiding its gaps."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

from django.db import models

from mesures.analyse.courbe import between, minutes_in
from mesures.periode import DAY, HOUR, MINUTE, Periode, next_month
from mesures.samples import Run
from portal import paris

# A page asks for the same few hundred midnights thousands of times.
_day_of = lru_cache(maxsize=4096)(paris.day_of)


class Maille(models.TextChoices):
    ECHANTILLON = "echantillon", "Au pas de mesure"
    HEURE = "heure", "Par heure"
    JOUR = "jour", "Par jour"
    MOIS = "mois", "Par mois"


@dataclass(slots=True)
class Agregat:
    """What is known of `[debut, fin)`. `integrale` is the sum of value × minutes."""

    debut: dt.datetime
    fin: dt.datetime
    minutes: int = 0
    integrale: int = 0
    minimum: int | None = None
    maximum: int | None = None

    @property
    def jour(self) -> dt.date:
        return _day_of(self.debut)

    @property
    def dernier_jour(self) -> dt.date:
        return paris.day_of(self.fin - dt.timedelta.resolution)

    @property
    def duree(self) -> float:
        return (self.fin - self.debut) / MINUTE

    @property
    def couverture(self) -> float:
        return self.minutes and self.minutes / self.duree

    @property
    def part_mesuree(self) -> float:
        """For display, rounded down: what lacks a minute must not read as 100 %."""
        return int(1000 * self.couverture) / 1000

    @property
    def part_manquante(self) -> float:
        return round(1 - self.part_mesuree, 3)

    @property
    def complet(self) -> bool:
        return self.couverture >= 1

    @property
    def energie(self) -> float | None:
        """In Wh for a curve in W, over the minutes that are known."""
        return self.integrale / 60 if self.minutes else None

    @property
    def kwh(self) -> float:
        return self.integrale / 60_000

    @property
    def moyenne(self) -> float | None:
        return self.integrale / self.minutes if self.minutes else None

    def add(self, other: "Agregat") -> None:
        self.minutes += other.minutes
        self.integrale += other.integrale
        if other.minimum is not None and (self.minimum is None or other.minimum < self.minimum):
            self.minimum = other.minimum
        if other.maximum is not None and (self.maximum is None or other.maximum > self.maximum):
            self.maximum = other.maximum


def whole_day(jour: dt.date, energie: int) -> Agregat:
    debut, minutes = paris.midnight(jour), minutes_in(jour)
    return Agregat(debut, debut + minutes * MINUTE, minutes, 60 * energie)


def samples(runs: Iterable[Run]) -> Iterator[Agregat]:
    for debut, pas, valeurs, _ in runs:
        step = pas * MINUTE
        for valeur in valeurs:
            if valeur is None:
                yield Agregat(debut, debut := debut + step)
            else:
                yield Agregat(debut, debut := debut + step, pas, valeur * pas, valeur, valeur)


def hour_pieces(runs: Iterable[Run]) -> Iterator[Agregat]:
    """Cuts a curve at each hour. Paris hours start when UTC hours do."""
    for run in runs:
        for start in range(-run.debut.minute, run.pas_minutes * len(run.valeurs), 60):
            debut = run.debut + start * MINUTE
            for values, minutes in between(run, start, start + 60):
                known, integrale = minutes * len(values), minutes * sum(values)
                yield Agregat(debut, debut + HOUR, known, integrale, min(values), max(values))


def buckets(maille: Maille, periode: Periode) -> Iterator[tuple[dt.datetime, dt.datetime]]:
    """The hours, days or months that tile the period; the outer months may be cut short."""
    jour, start, end = periode.debut, periode.start, periode.end
    while start < end:
        if maille == Maille.HEURE:
            stop = start + HOUR
        else:
            jour = jour + DAY if maille == Maille.JOUR else min(next_month(jour), periode.fin)
            stop = paris.midnight(jour)
        yield start, stop
        start = stop


def group(pieces: Iterable[Agregat], maille: Maille, periode: Periode) -> Iterator[Agregat]:
    """Every hour, day or month of the period, the empty ones too.

    `pieces` come oldest first, and each lies within one of them.
    """
    pending = iter(pieces)
    piece = next(pending, None)
    for debut, fin in buckets(maille, periode):
        bucket = Agregat(debut, fin)
        while piece is not None and piece.debut < fin:
            bucket.add(piece)
            piece = next(pending, None)
        yield bucket


def total(pieces: Iterable[Agregat], periode: Periode) -> Agregat:
    whole = Agregat(periode.start, periode.end)
    for piece in pieces:
        whole.add(piece)
    return whole


def with_gaps(pieces: Iterable[Agregat]) -> Iterator[Agregat]:
    """Puts an empty interval wherever two pieces do not touch."""
    reached = None
    for piece in pieces:
        if reached is not None and reached < piece.debut:
            yield Agregat(reached, piece.debut)
        yield piece
        reached = piece.fin
