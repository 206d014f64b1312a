"""Annual consumption and monthly totals, from whichever source knows each day."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from django.db import models

from mesures.analyse.agregats import Agregat, Maille, group
from mesures.periode import DAY, Periode, next_month
from portal.ui.french import counted


def year_to(last: dt.date) -> Periode:
    return Periode(last - 364 * DAY, last + DAY)


class Methode(models.TextChoices):
    MESUREE = "mesuree", "Mesurée"
    COMPLETEE = "completee", "Complétée"
    EXTRAPOLEE = "extrapolee", "Extrapolée"


class Reserves(NamedTuple):
    """What, among the known days, is not plain measurement. `estimee` is in watt-minutes."""

    jours_estimes: int = 0
    estimee: int = 0
    exact: bool = True
    jours_factures: int = 0


@dataclass(frozen=True)
class Annuelle:
    energie_wh: int
    mesuree_wh: int
    periode: Periode
    jours_mesures: int
    methode: Methode
    jours_estimes: int = 0
    jours_factures: int = 0

    @property
    def kwh(self) -> float:
        return self.energie_wh / 1000

    @property
    def explication(self) -> str:
        known = f"{counted(self.jours_mesures, 'jour mesuré', 'jours mesurés')} sur 365"
        if self.jours_estimes:
            known += f", {counted(self.jours_estimes, 'jour estimé', 'jours estimés')}"
        if self.methode == Methode.MESUREE:
            text = "Somme de 365 jours mesurés, sans estimation."
        elif self.jours_mesures == 365:
            text = "Somme de 365 jours dont les relevés ne se suivent pas à l’heure près."
        elif self.jours_mesures + self.jours_estimes == 365:
            text = f"{known} d’après les relevés qui les entourent."
        elif self.methode == Methode.COMPLETEE:
            text = f"{known} ; chaque jour manquant vaut la moyenne de son mois."
        else:
            text = (
                f"{known} ; les mois sans mesure valent la moyenne des jours connus, "
                "sans correction saisonnière."
            )
        if self.jours_factures:
            text += f" La facturation d’Enedis fournit {counted(self.jours_factures, 'jour')}."
        return text


def best_days(*sources: Iterable[Agregat]) -> dict[dt.date, Agregat]:
    """Each day from the first source that has all of it, else from the one that has most."""
    best: dict[dt.date, Agregat] = {}
    for source in sources:
        for day in source:
            jour = day.jour
            if day.minutes > (best[jour].minutes if jour in best else 0):
                best[jour] = day
    return dict(sorted(best.items()))


def annuelle(
    whole: Mapping[dt.date, int],
    partial: Mapping[dt.date, int] | None = None,
    reserves: Reserves | None = None,
) -> Annuelle | None:
    """From the watt-minutes of whole days, over the 365 days that end with the last of them.

    A day that is `partial` is estimated like a missing one, but at no less than was measured.
    """
    if not whole:
        return None
    year, partial, reserves = year_to(max(whole)), partial or {}, reserves or Reserves()
    known = {jour: integrale for jour, integrale in whole.items() if jour >= year.debut}
    methode, missing = Methode.MESUREE if reserves.exact else Methode.COMPLETEE, 0.0
    if len(known) < len(year):
        by_month = defaultdict(list)
        for jour, integrale in known.items():
            by_month[jour.month].append(integrale)
        means = {month: fmean(values) for month, values in by_month.items()}
        overall = fmean(known.values())
        gaps = (jour for jour in year if jour not in known)
        missing = sum(max(means.get(jour.month, overall), partial.get(jour, 0)) for jour in gaps)
        methode = Methode.COMPLETEE if len(means) == 12 else Methode.EXTRAPOLEE
    total = sum(known.values())
    return Annuelle(
        energie_wh=round((total + missing) / 60),
        mesuree_wh=round((total + sum(partial.values()) - reserves.estimee) / 60),
        periode=year,
        jours_mesures=len(known) - reserves.jours_estimes,
        methode=methode,
        jours_estimes=reserves.jours_estimes,
        jours_factures=reserves.jours_factures,
    )


@dataclass(frozen=True)
class Mois:
    actuel: Agregat
    precedent: Agregat

    @property
    def evolution(self) -> float | None:
        """Only between two whole months: a gap would pass for a saving."""
        if not (self.actuel.complet and self.precedent.complet and self.precedent.integrale):
            return None
        return self.actuel.integrale / self.precedent.integrale - 1


def against_last_year(jours: Mapping[dt.date, Agregat]) -> list[Mois]:
    """The twelve calendar months up to the last known day, each beside the year before."""
    if not jours:
        return []
    fin = next_month(max(jours))
    debut = fin.replace(year=fin.year - 2)
    recent = (day for jour, day in jours.items() if jour >= debut)
    months = list(group(recent, Maille.MOIS, Periode(debut, fin)))
    return [Mois(*pair) for pair in zip(months[12:], months[:12], strict=True)]
