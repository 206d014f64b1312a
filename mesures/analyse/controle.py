"""Checks each day of a curve against the energy that Enedis gives for that day."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from django.db import models
from django.utils.functional import cached_property

from mesures.analyse.agregats import Agregat

# A Linky rounds each sample to the watt: half a watt over 25 hours, and the energy's own rounding.
TOLERANCE_WH = 14
# Larger meters round to the kilowatt; over a day those errors mostly cancel out.
KILOWATT_TOLERANCE_WH = 2000
KILOWATT_TOLERANCE_SHARE = 0.005


class EtatJour(models.TextChoices):
    CONFORME = "conforme", "Courbe complète, conforme à l’énergie du jour"
    COURBE_SEULE = "courbe_seule", "Courbe complète, sans énergie du jour pour la contrôler"
    ECART = "ecart", "Écart entre la courbe et l’énergie du jour"
    PARTIEL = "partiel", "Courbe incomplète"
    ENERGIE_SEULE = "energie_seule", "Énergie du jour, sans courbe"
    ABSENT = "absent", "Aucune donnée"


@dataclass(frozen=True)
class Jour:
    courbe: Agregat
    energie_wh: int | None

    @property
    def ecart_wh(self) -> float | None:
        """Curve minus daily energy, when both cover the whole day."""
        if self.energie_wh is None or not self.courbe.complet:
            return None
        return self.courbe.integrale / 60 - self.energie_wh

    @property
    def tolerance_wh(self) -> float:
        courbe = self.courbe
        return tolerance_wh(courbe.integrale, courbe.minimum or 0, courbe.maximum or 0)

    @cached_property
    def etat(self) -> EtatJour:
        courbe = self.courbe
        if not courbe.minutes:
            return EtatJour.ABSENT if self.energie_wh is None else EtatJour.ENERGIE_SEULE
        return etat(courbe.integrale, self.energie_wh, self.tolerance_wh, whole=courbe.complet)


def tolerance_wh(integrale: int, creux: int, pointe: int) -> float:
    """How far the rounding of its samples may take a day's curve from the day's energy."""
    if pointe and not any(figure % 1000 for figure in (integrale, creux, pointe)):
        return max(KILOWATT_TOLERANCE_WH, KILOWATT_TOLERANCE_SHARE * integrale / 60)
    return TOLERANCE_WH


def etat(integrale: int, energie_wh: int | None, tolerance: float, *, whole: bool) -> EtatJour:
    """How a day's curve, whole or not, compares with that day's energy."""
    if energie_wh is None:
        return EtatJour.COURBE_SEULE if whole else EtatJour.PARTIEL
    excess = integrale / 60 - energie_wh
    # Part of a day may fall short of the whole, but never exceed it.
    if excess > tolerance or (whole and -excess > tolerance):
        return EtatJour.ECART
    return EtatJour.CONFORME if whole else EtatJour.PARTIEL


def controler(courbe: Iterable[Agregat], energies_wh: Mapping[dt.date, int]) -> list[Jour]:
    return [Jour(day, energies_wh.get(day.jour)) for day in courbe]
