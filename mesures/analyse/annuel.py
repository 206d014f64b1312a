"""Annual consumption and monthly totals, from whichever source knows each day."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import fmean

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


@dataclass(frozen=True)
class Annuelle:
    energie_wh: int
    mesuree_wh: int
    periode: Periode
    jours_mesures: int
    methode: Methode

    @property
    def kwh(self) -> float:
        return self.energie_wh / 1000

    @property
    def explication(self) -> str:
        if self.methode == Methode.MESUREE:
            return "Somme de 365 jours mesurés, sans estimation."
        known = f"{counted(self.jours_mesures, 'jour mesuré', 'jours mesurés')} sur 365"
        if self.methode == Methode.COMPLETEE:
            return f"{known} ; chaque jour manquant vaut la moyenne de son mois."
        return (
            f"{known} ; les mois sans mesure valent la moyenne des jours connus, "
            "sans correction saisonnière."
        )


def best_days(*sources: Iterable[Agregat]) -> dict[dt.date, Agregat]:
    """Each day from the first source that has all of it, else from the one that has most."""
    best: dict[dt.date, Agregat] = {}
    for source in sources:
        for day in source:
            jour = day.jour
            if day.minutes > (best[jour].minutes if jour in best else 0):
                best[jour] = day
    return dict(sorted(best.items()))


def annuelle(whole: Mapping[dt.date, int]) -> Annuelle | None:
    """From the watt-minutes of whole days, over the 365 days that end with the last of them."""
    if not whole:
        return None
    year = year_to(max(whole))
    known = {jour: integrale for jour, integrale in whole.items() if jour in year}
    by_month = defaultdict(list)
    for jour, integrale in known.items():
        by_month[jour.month].append(integrale)
    means = {month: fmean(values) for month, values in by_month.items()}
    overall = fmean(known.values())
    missing = [means.get(jour.month, overall) for jour in year if jour not in known]
    methode = Methode.COMPLETEE if len(means) == 12 else Methode.EXTRAPOLEE
    return Annuelle(
        energie_wh=round((sum(known.values()) + sum(missing)) / 60),
        mesuree_wh=round(sum(known.values()) / 60),
        periode=year,
        jours_mesures=len(known),
        methode=methode if missing else Methode.MESUREE,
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
