"""A point's history day by day, which the figures, the months and the calendar all share."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

from mesures.analyse import annuel, controle
from mesures.analyse.agregats import Agregat, whole_day
from mesures.ledger.book import Ledger
from mesures.ledger.figures import Figures, usual_period
from mesures.periode import DAY, Periode
from mesures.selectors import ledger, sources
from mesures.selectors.consommation import Consommation
from mesures.series import Sens, SerieKey, TypeMesure
from portal import paris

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


def _day(jour: dt.date, *figures: int) -> Agregat:
    return Agregat(paris.midnight(jour), paris.midnight(jour + DAY), *figures)


class Historique:
    """`periode` is what the figures cover; `fenetre` also holds the three years before its end."""

    def __init__(
        self,
        dossier: Consommation,
        choix: Choix,
        debut: dt.date | None = None,
        fin: dt.date | None = None,
    ) -> None:
        self.dossier, self.choix, self.chosen = dossier, choix, bool(debut or fin)
        self.extract = ledger.of_dossier(dossier, choix.sens, choix.corrigees)
        self.etendue = self._etendue()
        if self.etendue and not self.chosen:
            periode = usual_period(self.etendue, self.extract.outline.annee)
        else:
            periode = sources.reference(self.etendue, debut, fin)
        self.periode = periode
        first = self.etendue.debut if self.etendue else periode.debut
        self.fenetre = Periode(min(periode.debut, max(first, periode.fin - DEPTH)), periode.fin)

    def _etendue(self) -> Periode | None:
        """The ledger's. A few indexes or bills do not cut short the peaks that go with them."""
        dossier, choix, known = self.dossier, self.choix, self.extract.outline.etendue
        if known and {choix.energie, choix.courbe} & dossier.series.keys():
            return known
        own = [key for key in dossier.series if key.sens == choix.sens]
        others = dossier.etendue(key for key in own if not known or key.type == TypeMesure.PMAX)
        if not (known and others):
            return known or others
        return Periode(
            min(known.debut, others.debut), max(known.fin, min(others.fin, paris.today()))
        )

    @property
    def ledger(self) -> Ledger:
        """Day by day, which takes far longer than `figures`."""
        return self.extract.book

    @cached_property
    def figures(self) -> Figures:
        return self.extract.figures(self.periode)

    @cached_property
    def courbe(self) -> list[Agregat]:
        """Every day of the window, with or without a curve."""
        known = {
            day.jour: (day.minutes, day.integrale, day.creux, day.pointe)
            for day in self.ledger.curve(self.fenetre)
        }
        return [_day(jour, *known.get(jour, ())) for jour in self.fenetre]

    @cached_property
    def energies(self) -> list[Agregat]:
        return [whole_day(*each) for each in self.ledger.energies_wh(self.fenetre).items()]

    @cached_property
    def jours(self) -> dict[dt.date, Agregat]:
        days = self.ledger.days(self.fenetre)
        return {day.jour: _day(day.jour, day.minutes, day.integrale) for day in days}

    @cached_property
    def controles(self) -> list[controle.Jour]:
        return controle.controler(self.courbe, self.ledger.energies_wh(self.fenetre))

    @cached_property
    def mois(self) -> list[annuel.Mois]:
        return self.figures.mois

    def whole(self, debut: dt.date | None, fin: dt.date | None) -> Periode:
        """What a chart or an export covers: without bounds, all that the ledger has."""
        return sources.resolve(self.extract.outline.etendue, debut, fin)

    def record(self, vue: str) -> None:
        self.dossier.record(vue=vue, debut=str(self.fenetre.debut), fin=str(self.fenetre.fin))
