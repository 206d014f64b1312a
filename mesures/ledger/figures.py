"""What pages ask of a ledger, gathered into values that can be stored with it."""

import datetime as dt
from collections import defaultdict

from mesures.analyse import annuel
from mesures.analyse.agregats import Agregat
from mesures.analyse.controle import EtatJour, Jour
from mesures.ledger.book import Ledger
from mesures.ledger.entries import Alert, Entry
from mesures.ledger.totals import Pmax, Pointe, Repartition, Reseau, Total
from mesures.periode import DAY, Periode

# Figures keep to the annual figure's year, unless other measures go on for longer than this.
TRAILING = 62 * DAY


class Outline(Entry, frozen=True):
    """How far a ledger goes, and which scopes it draws on."""

    etendue: Periode | None
    annee: Periode | None
    curve_span: Periode | None
    reads_counted: bool
    reads_curve: bool
    reads_monthly_peaks: bool


class Figures(Entry, frozen=True):
    """One period's. `pointes_w` and `overruns` (minutes a day) go by class, from the curve."""

    periode: Periode
    reseau: Reseau
    repartition: Repartition | None
    annuelle: annuel.Annuelle | None
    months: list[tuple[Total, Total]]
    courbe: Agregat
    pointe: Pointe | None
    pointes_du_jour: dict[dt.date, int]
    pointes_w: dict[str, int]
    overruns: dict[str, dict[dt.date, int]]
    jours_en_ecart: int
    pmax: Pmax | None
    alerts: list[Alert]

    @property
    def mois(self) -> list[annuel.Mois]:
        return [annuel.Mois(*pair) for pair in self.months]

    @property
    def curve_span(self) -> Periode | None:
        days = self.pointes_du_jour
        return Periode(min(days), max(days) + DAY) if days else None


class Timeline(Entry, frozen=True):
    """Each day's source, and how its curve compares with its energy.

    `sources` are runs of days: the first, the day after the last, the source and a remark.
    `etats` has one state a day from `debut` on, and `ecarts` the days whose curve is off.
    """

    debut: dt.date = dt.date.max
    sources: list[tuple[dt.date, dt.date, str, str]] = []
    etats: list[EtatJour] = []
    ecarts: list[Jour] = []

    def etats_in(self, periode: Periode) -> list[EtatJour]:
        """One for each day of the period."""
        start = (periode.debut - self.debut).days
        before = min(max(-start, 0), len(periode))
        known = self.etats[max(start, 0) : max(start + len(periode), 0)]
        absent = [EtatJour.ABSENT]
        return absent * before + known + absent * (len(periode) - before - len(known))


def usual_period(etendue: Periode, annee: Periode | None) -> Periode:
    """What figures cover when no period is asked for: the last year of measures."""
    if annee and etendue.fin - annee.fin <= TRAILING:
        return annee if annee.debut >= etendue.debut else etendue
    return etendue & annuel.year_to(etendue.dernier_jour)


def outline_of(book: Ledger) -> Outline:
    reads = (book.reads_counted, book.reads_curve, book.reads_monthly_peaks)
    return Outline(book.etendue, book.annee, book.curve_span, *reads)


def figures_of(book: Ledger, periode: Periode) -> Figures:
    curve = book.curve(periode)
    overruns: dict[str, dict[dt.date, int]] = defaultdict(dict)
    for day in curve:
        for code, minutes in day.overruns.items():
            overruns[code][day.jour] = minutes
    return Figures(
        periode=periode,
        reseau=book.reseau(periode),
        repartition=book.repartition(periode),
        annuelle=book.annuelle(periode.fin),
        months=book.months(periode.fin),
        courbe=book.curve_total(periode),
        pointe=book.pointe(periode),
        pointes_du_jour={day.jour: day.pointe for day in curve},
        pointes_w=book.pointes_w(periode),
        overruns=dict(overruns),
        jours_en_ecart=list(book.etats(periode).values()).count(EtatJour.ECART),
        pmax=book.pmax(periode),
        alerts=book.alerts(periode),
    )


def timeline_of(book: Ledger) -> Timeline:
    if not (whole := book.etendue):
        return Timeline()
    etats, absent = book.etats(whole), EtatJour.ABSENT
    ecarts = [_ecart(book, jour) for jour, etat in etats.items() if etat is EtatJour.ECART]
    return Timeline(
        whole.debut,
        _sources(book, whole),
        [etats.get(jour, absent) for jour in whole],
        sorted(ecarts, key=lambda each: each.courbe.debut),
    )


def _ecart(book: Ledger, jour: dt.date) -> Jour:
    day = Periode.of_day(jour)
    return Jour(book.curve_total(day), book.energies_wh(day)[jour])


def _sources(book: Ledger, periode: Periode) -> list[tuple[dt.date, dt.date, str, str]]:
    runs: list[tuple[dt.date, dt.date, str, str]] = []
    for day in book.days(periode):
        remark = "estimé" if day.estimated else "entre deux relevés" if day.edges else ""
        follows = runs and runs[-1][1:] == (day.jour, day.source, remark)
        runs.append((runs.pop()[0] if follows else day.jour, day.jour + DAY, day.source, remark))
    return runs
