"""What the ledger stores. Energies are in watt-minutes, so that sums are exact.

These are packed by position: raise `FORMAT` when a field or a rule behind one changes, here or in
the `summary`, and each stored ledger is built again when it is next read.
"""

import datetime as dt
from typing import NamedTuple

import msgspec
from django.db import models

from mesures.analyse import index
from mesures.analyse.classes import HIGH_SEASON
from mesures.periode import DAY

FORMAT = 7
SHORTEST_SEASON_DAYS = 151
NETWORK_CLASSES = ("P", "HPH", "HCH", "HPB", "HCB")


class Source(models.TextChoices):
    INDEX = "INDEX", "Index"
    COURBE = "COURBE", "Courbe de charge"
    ENERGIE = "ENERGIE", "Énergie quotidienne"
    FACTURATION = "FACTURATION", "Facturation"


INDEX, COURBE, ENERGIE, FACTURATION = Source.values


class Anomalie(models.TextChoices):
    SAUT = index.SAUT, "Hausse que le raccordement ne peut pas porter"
    RUPTURE = index.RUPTURE, "Index reparti plus bas : compteur changé"


class Entry(msgspec.Struct, array_like=True, omit_defaults=True, frozen=True, gc=False):
    pass


class Edges(Entry, frozen=True):
    """Several days, or one read at odd hours, whose figures are right only taken together.

    `opens` and `closes` are how many minutes after midnight the two readings were taken.
    """

    debut: dt.date
    fin: dt.date
    opens: int = 0
    closes: int = 0

    @property
    def in_one_season(self) -> bool:
        last = self.fin if self.closes else self.fin - DAY
        same = (self.debut.month in HIGH_SEASON) == (last.month in HIGH_SEASON)
        return same and (last - self.debut).days < SHORTEST_SEASON_DAYS


class Split(Entry, frozen=True):
    """An energy by time class. `autres` is what was counted neither as peak nor as off-peak.

    `reseau` follows `NETWORK_CLASSES`. It is None where peak, off-peak and the month tell it, and
    empty where nothing can.
    """

    source: str
    pleines: int
    creuses: int
    reseau: tuple[int, ...] | None = None
    autres: int = 0
    estimated: bool = False
    edges: Edges | None = None

    @property
    def integrale(self) -> int:
        return self.pleines + self.creuses + self.autres

    def scaled(self, integrale: int, *, estimated: bool = False) -> "Split | None":
        """The same proportions for another total. None if it has no proportions to give."""
        if not self.integrale and integrale:
            return None
        if integrale == self.integrale and not estimated:
            return self
        pleines, creuses, autres = shares((self.pleines, self.creuses, self.autres), integrale)
        reseau = self.reseau and shares(self.reseau, integrale)
        estimated = estimated or self.estimated
        return Split(self.source, pleines, creuses, reseau, autres, estimated, self.edges)


def shares(weights: tuple[int, ...], total: int) -> tuple[int, ...]:
    """Whole parts in these proportions that add up to `total`: the largest takes the remainder."""
    whole = sum(weights)
    parts = [weight * total // whole if whole else 0 for weight in weights]
    parts[weights.index(max(weights))] += total - sum(parts)
    return tuple(parts)


class Day(Entry, frozen=True):
    """`minutes` is how much of it is known, and `energie_wh` Enedis's own daily energy."""

    jour: dt.date
    source: str
    integrale: int
    minutes: int
    energie_wh: int | None = None
    split: Split | None = None
    estimated: bool = False
    edges: Edges | None = None


class Span(Entry, frozen=True):
    """An energy known between two readings or over a billed period, but not day by day."""

    edges: Edges
    source: str
    integrale: int
    split: Split | None = None
    estimated: bool = False


class Alert(Entry, frozen=True):
    """Days on which one source was left out, and why."""

    debut: dt.date
    fin: dt.date
    anomalie: str
    source: str = INDEX


class Peak(Entry, frozen=True):
    """The meter's peak of a day or a month, in VA. `phases` counts those that are known.

    `impossible` says that a value was left out, as more than the connection can carry.
    """

    jour: dt.date
    valeur: int | None
    instant: dt.datetime | None = None
    phase: int | None = None
    phases: int = 0
    impossible: bool = False


class Counted(Entry, frozen=True):
    """What the `mesures` scope opens, in one direction. Each list is oldest first."""

    days: list[Day] = []
    spans: list[Span] = []
    alerts: list[Alert] = []
    daily_peaks: list[Peak] = []
    monthly_peaks: list[Peak] = []
    bills: list[Span] = []
    # The billed lines themselves, decoded only for a customer who moved in among them.
    lines: bytes = b""
    bill_alerts: list[Alert] = []


class CurveDay(Entry, frozen=True):
    """What the `courbe` scope opens of one day.

    `pointes` and `overruns` (in minutes) go by class, under the contract then in force.
    `impossible` says that samples were left out, as more than the connection can carry.
    """

    jour: dt.date
    minutes: int
    integrale: int
    creux: int
    pointe: int
    pointe_minute: int
    pointe_pas: int
    tolerance: int
    split: Split | None
    pointes: dict[str, int]
    overruns: dict[str, int] = {}
    impossible: bool = False


class Rights(NamedTuple):
    """From which day a reader may have each scope. None where not at all."""

    mesures: dt.date | None = dt.date.min
    courbe: dt.date | None = dt.date.min
    monthly_peaks: dt.date | None = dt.date.min
