"""What the ledger answers with. Every total says how much of its period it rests on."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from mesures.analyse.agregats import Agregat
from mesures.ledger.entries import Day, Edges, Source
from mesures.periode import MINUTE, Periode
from points.regles.horaires import DAY_MINUTES
from portal.ui.french import counted


@dataclass(slots=True)
class Total(Agregat):
    """Complete only if every day is known and none is estimated.

    Where indexes are read at odd hours, `debut` and `fin` are those of the readings.
    """

    expected: int = 0
    exact: bool = True
    jours_estimes: int = 0
    estimee: int = 0
    jours_par_source: dict[str, int] = field(default_factory=dict)

    @property
    def duree(self) -> float:
        return self.expected

    @property
    def complet(self) -> bool:
        return self.exact and self.couverture >= 1

    @property
    def estimee_wh(self) -> int:
        return round(self.estimee / 60)

    @property
    def sources(self) -> list[tuple[Source, int]]:
        counts = self.jours_par_source
        return [(source, counts[source]) for source in Source if source in counts]


def cut(edges: Edges | None, periode: Periode) -> bool:
    """Whether the period takes only some of the days that share an energy."""
    return edges is not None and (edges.debut < periode.debut or edges.fin > periode.fin)


def total_of(days: Sequence[Day], periode: Periode) -> Total:
    odd = [day for day in days if day.edges or day.estimated]
    estimated = [day for day in odd if day.estimated or cut(day.edges, periode)]
    total = Total(
        periode.start,
        periode.end,
        sum([day.minutes for day in days]),
        sum([day.integrale for day in days]),
        expected=periode.minutes,
        exact=not estimated,
        jours_estimes=len(estimated),
        estimee=sum([day.integrale for day in estimated]),
        jours_par_source=dict(Counter([day.source for day in days])),
    )
    follow_readings(total, (day.edges for day in odd), periode)
    return total


def follow_readings(total: Total, edges: Iterable[Edges | None], periode: Periode) -> None:
    """Moves the bounds to the outer readings. Inner ones must meet, or hours are miscounted."""
    shifted = {each for each in edges if each and (each.opens or each.closes)}
    opens = {each.debut: each.opens for each in shifted if each.opens}
    closes = {each.fin: each.closes for each in shifted if each.closes}
    total.debut += opens.pop(periode.debut, 0) * MINUTE
    total.fin += closes.pop(periode.fin, 0) * MINUTE
    total.exact &= opens == closes


@dataclass(frozen=True)
class Repartition:
    """Peak and off-peak energy. `total` tells over what time, and how much of it is known.

    `source` gave most of the days. With `autres_wh`, the parts add up to the period's energy.
    """

    source: str
    methode: str
    total: Total
    creuses: int
    autres_wh: int = 0
    jours_par_source: dict[str, int] = field(default_factory=dict)

    @property
    def jours(self) -> int:
        return max(1, round(self.total.minutes / DAY_MINUTES))

    @property
    def creuses_wh(self) -> int:
        return round(self.creuses / 60)

    @property
    def pleines_wh(self) -> int:
        return round(self.total.integrale / 60) - self.creuses_wh

    @property
    def part_creuses(self) -> float | None:
        return self.creuses / self.total.integrale if self.total.integrale else None


@dataclass(frozen=True)
class Reseau:
    """Energy by network-tariff class. `sans_classe_wh`, by season, is the rest of `total`."""

    total: Total
    wh: dict[str, int]
    sans_classe_wh: dict[str, int]
    exact: bool

    @property
    def part_ventilee(self) -> float:
        placed = sum(self.wh.values())
        return placed and placed / (placed + sum(self.sans_classe_wh.values()))


@dataclass(frozen=True)
class Pointe:
    valeur: int
    instant: dt.datetime | None
    pas_minutes: int | None = None


@dataclass(frozen=True)
class Pmax:
    """The meter's own peaks, in VA, one for each day or for each month.

    `phase` is the highest on any one phase; all three are known on `jours_phase` days.
    """

    mensuelle: bool
    pointes: dict[dt.date, Pointe]
    phase: int | None
    jours_phase: int = 0

    @cached_property
    def pointe(self) -> Pointe:
        return max(self.pointes.values(), key=lambda each: each.valeur)

    @property
    def jours(self) -> int:
        return len(self.pointes) * (30 if self.mensuelle else 1)

    @property
    def etendue(self) -> str:
        return f"{len(self.pointes)} mois" if self.mensuelle else counted(len(self.pointes), "jour")
