"""Adds up the curves of several sites, whatever their steps."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import lcm

from mesures.analyse.agregats import Agregat
from mesures.periode import MINUTE, Periode
from mesures.samples import Run


@dataclass(slots=True)
class Somme(Agregat):
    """`minutes` adds up every site's, so it is complete only when all the sites are."""

    sites: int = 1
    exact: bool = True
    jours_estimes: int = 0

    @property
    def complet(self) -> bool:
        return self.exact and self.couverture >= 1

    @property
    def couverture(self) -> float:
        return self.minutes and self.minutes / (self.duree * self.sites)

    @property
    def moyenne(self) -> float | None:
        """What is missing adds nothing, so an incomplete sum is a lower bound."""
        return self.integrale / self.duree if self.minutes else None


def common_step(steps: Iterable[int]) -> int:
    """The finest step that splits no sample: 10 and 15 minutes meet every 30."""
    step = lcm(*steps)
    return step if step > 1 and 60 % step == 0 else 60


def additionner(runs: Iterable[Run], periode: Periode, step: int, sites: int) -> Iterator[Somme]:
    """`runs` lie within the period, in any order; `step` divides an hour."""
    origin, slots = periode.start, periode.minutes // step
    integrales, minutes = [0] * slots, [0] * slots
    for run in runs:
        end = (run.debut - origin) // MINUTE
        for valeur in run.valeurs:
            start, end = end, end + run.pas_minutes
            while valeur is not None and start < end and (slot := start // step) < slots:
                stop = min(end, (slot + 1) * step)
                integrales[slot] += valeur * (stop - start)
                minutes[slot] += stop - start
                start = stop
    for slot in range(slots):
        debut = origin + slot * step * MINUTE
        yield Somme(debut, debut + step * MINUTE, minutes[slot], integrales[slot], sites=sites)
