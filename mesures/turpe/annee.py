"""The year of consumption that a study prices, made whole where the measures are not."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from mesures.periode import Periode
from mesures.samples import Run
from mesures.turpe.calendrier import Decoupage, durees
from mesures.turpe.charge import Charge
from mesures.turpe.formules import CINQ_CLASSES, REGROUPEMENTS, SAISON_HAUTE, Formule


class MoisEtudie(NamedTuple):
    """What the ledger knows of a month's part inside the year. `jours` may be a fraction."""

    periode: Periode
    classes_wh: Mapping[str, float]
    sans_classe_wh: float
    jours: float

    @property
    def wh(self) -> float:
        return sum(self.classes_wh.values()) + self.sans_classe_wh

    @property
    def haute(self) -> bool:
        return self.periode.debut.month in SAISON_HAUTE


class PointeAnnuelle(NamedTuple):
    """The highest power seen: the meter's own peak in VA, or a step of the curve in W."""

    valeur: int
    unite: str
    instant: dt.datetime | None = None


@dataclass(frozen=True)
class Appels:
    """The meter's peaks, which are what a breaker feels, and how many days they are known for."""

    pointe: PointeAnnuelle
    jours: int
    jours_saison_haute: int
    phase_va: int | None = None
    jours_phase: int = 0


@dataclass(frozen=True)
class Annee:
    """`energie_wh` is the whole year's, measured and estimated: the classes add up to it.

    `jours` counts the days that were measured whole.
    """

    mois: Sequence[MoisEtudie]
    energie_wh: float
    jours: int
    appels: Appels | None = None
    pointe_courbe: PointeAnnuelle | None = None
    courbe: Sequence[Run] = field(default_factory=list)
    courbe_reactive: Sequence[Run] = field(default_factory=list)

    @property
    def periode(self) -> Periode:
        return Periode(self.mois[0].periode.debut, self.mois[-1].periode.fin)

    @property
    def energie_kwh(self) -> float:
        return self.energie_wh / 1000

    @property
    def pointe(self) -> PointeAnnuelle | None:
        seen = [self.appels.pointe if self.appels else None, self.pointe_courbe]
        return max(filter(None, seen), key=lambda each: each.valeur, default=None)

    @cached_property
    def part_sans_classe(self) -> float:
        known = sum(mois.wh for mois in self.mois)
        return sum(mois.sans_classe_wh for mois in self.mois) / known if known else 0.0

    @cached_property
    def estimees_wh(self) -> list[float]:
        """What each month lacks: its missing days at its own pace, or else its season's."""
        lacking = max(0.0, self.energie_wh - sum(mois.wh for mois in self.mois))
        weights = [
            missing * self._pace(mois) if (missing := len(mois.periode) - mois.jours) > 0 else 0.0
            for mois in self.mois
        ]
        total = sum(weights)
        return [lacking * weight / total if total else 0.0 for weight in weights]

    def _pace(self, mois: MoisEtudie) -> float:
        season = [each for each in self.mois if each.haute == mois.haute]
        for sample in ([mois], season, self.mois):
            if (days := sum(each.jours for each in sample)) >= 1:
                return sum(each.wh for each in sample) / days
        return 1.0

    def classes_wh(
        self, decoupage: Decoupage, charge: Charge | None, *, reclasser: bool = False
    ) -> dict[str, float]:
        """The year in five classes. `reclasser` is for another peak than the one that was metered.

        Energy without a class is shared as the month's curve is, else as the classed energy of
        the month or of its season, else by how long each class lasts.
        """
        total = dict.fromkeys(CINQ_CLASSES, 0.0)
        for mois, estimated in zip(self.mois, self.estimees_wh, strict=True):
            loose = estimated + (mois.wh if reclasser else mois.sans_classe_wh)
            for classe, wh in () if reclasser else mois.classes_wh.items():
                total[classe] += wh
            if loose:
                shares = self._shares(mois, decoupage, charge, reclasser)
                whole = sum(shares.values())
                for classe, share in shares.items():
                    total[classe] += loose * share / whole
        return total

    def _shares(
        self, mois: MoisEtudie, decoupage: Decoupage, charge: Charge | None, reclasser: bool
    ) -> Mapping[str, float]:
        lasting = durees(decoupage, mois.periode)
        season = Counter[str]()
        if not reclasser:
            for each in (each for each in self.mois if each.haute == mois.haute):
                season.update(each.classes_wh)
        curve = charge.energies_wh(mois.periode.debut.month) if charge else {}
        for sample in (curve, {} if reclasser else mois.classes_wh, season):
            shares = {classe: wh for classe, wh in sample.items() if wh > 0 and classe in lasting}
            if shares:
                return shares
        return lasting


def energies_kwh(formule: Formule, classes_wh: Mapping[str, float]) -> dict[str, Decimal]:
    """Five classes summed into a formula's own, to the watt-hour."""
    parts = REGROUPEMENTS if "P" in formule.classes else REGROUPEMENTS | {"HPH": ("P", "HPH")}
    return {
        classe: Decimal(round(sum(classes_wh[c] for c in parts.get(classe, (classe,))))).scaleb(-3)
        for classe in formule.classes
    }
