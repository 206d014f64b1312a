"""The year that a TURPE study prices, as a ledger tells it. The study adds the curves."""

from operator import attrgetter

from mesures.ledger.book import Ledger, by_phase
from mesures.periode import Periode
from mesures.turpe.annee import Annee, Appels, MoisEtudie, PointeAnnuelle
from mesures.turpe.formules import SAISON_HAUTE


def annee_of(book: Ledger) -> Annee | None:
    """None if no day is whole."""
    if not (annuelle := book.annuelle()):
        return None
    year = annuelle.periode
    top = book.pointe(year)
    return Annee(
        mois=[_mois(book, periode) for periode in year.months()],
        energie_wh=annuelle.energie_wh,
        jours=annuelle.jours_mesures,
        appels=_appels(book, year),
        pointe_courbe=PointeAnnuelle(top.valeur, "W", top.instant) if top else None,
    )


def _mois(book: Ledger, periode: Periode) -> MoisEtudie:
    reseau = book.reseau(periode)
    jours = reseau.total.couverture * len(periode)
    return MoisEtudie(periode, reseau.wh, sum(reseau.sans_classe_wh.values()), jours)


def _appels(book: Ledger, year: Periode) -> Appels | None:
    mensuelle, peaks = book.peaks(year)
    known = [peak for peak in peaks if peak.valeur is not None]
    if not known:
        return None
    days = [peak.jour for peak in known]
    if mensuelle:
        months = {(day.year, day.month) for day in days}
        days = [day for day in year if (day.year, day.month) in months]
    top = max(known, key=attrgetter("valeur"))
    return Appels(
        PointeAnnuelle(top.valeur or 0, "VA", top.instant),
        len(days),
        sum([day.month in SAISON_HAUTE for day in days]),
        *by_phase(peaks, mensuelle=mensuelle),
    )
