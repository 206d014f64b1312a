"""A point's history day by day, which the figures, the months and the calendar all share."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

from mesures.analyse import agregats, annuel, controle
from mesures.analyse.agregats import Agregat, Maille
from mesures.periode import DAY, Periode
from mesures.selectors import sources
from mesures.selectors.consommation import Consommation
from mesures.series import Sens, SerieKey

DEPTH = 1100 * DAY


@dataclass(frozen=True)
class Choix:
    """Which of a point's parallel series the figures rest on."""

    sens: str = Sens.SOUTIRAGE.value
    corrigees: bool = False

    @property
    def courbe(self) -> SerieKey:
        return SerieKey("COURBE", "PA", self.sens, self.corrigees)

    @property
    def energie(self) -> SerieKey:
        return SerieKey("ENERGIE", "EA", self.sens)

    @property
    def index(self) -> SerieKey:
        return SerieKey("INDEX", "EA", self.sens)

    def pmax(self, pas: str = "P1D", grandeur: str = "PMA") -> SerieKey:
        return SerieKey("PMAX", grandeur, self.sens, pas=pas)


def choisir(dossier: Consommation, sens: str | None, corrigees: bool | None) -> Choix:
    """Left open, it is consumption and the raw curve, unless only the other is stored."""
    if not sens:
        injects_only = {key.sens for key in dossier.series} == {Sens.INJECTION}
        sens = Sens.INJECTION.value if injects_only else Sens.SOUTIRAGE.value
    if corrigees is None:
        stored = [Choix(sens, each).courbe in dossier.series for each in (False, True)]
        corrigees = stored == [False, True]
    return Choix(sens, corrigees)


class Historique:
    """`periode` is what the figures cover; `fenetre` also holds the three years before its end."""

    def __init__(
        self,
        dossier: Consommation,
        choix: Choix,
        debut: dt.date | None = None,
        fin: dt.date | None = None,
    ) -> None:
        self.dossier, self.choix = dossier, choix
        self.etendue = dossier.etendue([choix.energie, choix.courbe]) or dossier.etendue(
            key for key in dossier.series if key.sens == choix.sens
        )
        self.periode = periode = sources.reference(self.etendue, debut, fin)
        first = self.etendue.debut if self.etendue else periode.debut
        self.fenetre = Periode(min(periode.debut, max(first, periode.fin - DEPTH)), periode.fin)

    @cached_property
    def courbe(self) -> list[Agregat]:
        """Every day of the window, with or without a curve."""
        reading = self.dossier.reading(self.choix.courbe)
        pieces = sources.pieces(reading, self.fenetre) if reading else ()
        return list(agregats.group(pieces, Maille.JOUR, self.fenetre))

    @cached_property
    def energies(self) -> list[Agregat]:
        reading = self.dossier.reading(self.choix.energie)
        return list(sources.pieces(reading, self.fenetre)) if reading else []

    @cached_property
    def jours(self) -> dict[dt.date, Agregat]:
        """Enedis's daily energy is the reference; the curve stands in where it is missing."""
        return annuel.best_days(self.energies, self.courbe)

    @cached_property
    def controles(self) -> list[controle.Jour]:
        energies = {day.jour: day.integrale // 60 for day in self.energies}
        return controle.controler(self.courbe, energies)

    @cached_property
    def mois(self) -> list[annuel.Mois]:
        return annuel.against_last_year(self.jours)

    def record(self, vue: str) -> None:
        self.dossier.record(vue=vue, debut=str(self.fenetre.debut), fin=str(self.fenetre.fin))
