"""TURPE studies of points, from the ledger and the curve, under the access rule."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter

from django.db.models import Sum

from mesures import access
from mesures.access import Reading
from mesures.ledger.book import Ledger
from mesures.periode import MINUTE, Periode
from mesures.samples import Run
from mesures.selectors import ledger, sources
from mesures.selectors.turpe.bareme import bareme
from mesures.selectors.turpe.site import site_of
from mesures.series import SerieKey
from mesures.turpe import conseil
from mesures.turpe.annee import Annee, Appels, Mois, Pointe
from mesures.turpe.etude import Etude
from mesures.turpe.formules import BTINF, HTA, SAISON_HAUTE
from mesures.turpe.grilles import Bareme
from points import access as consent
from points.fiche import storage
from points.models import Autorisation, Point, Portee
from points.selectors.profil import of_fiche
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.errors import AutorisationRequired, Conflict, PortalError

CONTRAT = Portee.DONNEES_CONTRACTUELLES
PORTEES = (CONTRAT, Portee.MESURES, Portee.COURBE)
CAUSES = {
    "mesures_insuffisantes": "sans mesures",
    "contrat_inconnu": "sans contrat connu",
    "autorisation_requise": "sans autorisation pour les mesures",
    "formule_inconnue": "dont la formule n’est pas prise en charge",
}


@dataclass(frozen=True)
class EtudeDuPoint:
    """`autorisations` are those that it was read under, by scope."""

    point: Point
    segment: str
    autorisations: dict[Portee, Autorisation]
    etude: Etude

    @property
    def client_nom(self) -> str:
        return self.autorisations[CONTRAT].client_nom

    @property
    def adresse(self) -> str:
        return str(getattr(self.point, "adresse_installation", ""))

    @cached_property
    def conseil(self) -> conseil.Conseil:
        return conseil.conseil_of(self.etude)

    @cached_property
    def fiable(self) -> bool:
        return conseil.fiable(self.etude)

    @cached_property
    def avertissements(self) -> list[str]:
        return conseil.avertissements(self.etude, self.conseil)

    @cached_property
    def hypotheses(self) -> list[str]:
        return conseil.hypotheses(self.etude, self.conseil)


def cause(code: str) -> str:
    """Why a site has no study, in the words that follow « site »."""
    return CAUSES.get(code, "que la grille ne permet pas de chiffrer")


def etudier(user: User, point: Point) -> EtudeDuPoint:
    """Raises a `PortalError` that says what is missing: a scope, the contract, measures, a grid."""
    access.require_point(user, point)
    consent.require(user, point.prm, CONTRAT)
    [(_, found)] = etudier_tous(user, [point])
    if isinstance(found, PortalError):
        raise found
    return found


def etudier_tous(
    user: User, points: Sequence[Point]
) -> Iterator[tuple[Point, EtudeDuPoint | PortalError]]:
    """Each point's study, or why there is none. Journals what it reads.

    Up to 36 kVA the number of queries does not depend on the number of points.
    """
    user.require(Droit.LIRE_POINTS)
    user.require(Droit.UTILISER_AUTORISATION)
    visible = Point.objects.visible_to(user).filter(pk__in=[point.pk for point in points])
    loaded = list(storage.with_fiche(visible.select_related("adresse_installation")).order_by("pk"))
    prms = [point.prm for point in loaded]
    granted = {portee: consent.find_all(user, prms, portee) for portee in PORTEES}
    opened = [p for p in loaded if consent.opens_contract(granted[CONTRAT].get(p.prm), p)]
    used = {point.prm: granted[CONTRAT][point.prm].pk for point in opened}
    journal.record_each("point.lu", user=user, autorisations=used, portee=CONTRAT)
    books = {point.pk: book for point, book in ledger.of_points(user, opened)}
    tariff, today = bareme(), paris.today()
    for point in loaded:
        held = {portee: of[point.prm] for portee, of in granted.items() if point.prm in of}
        try:
            yield point, _etudier(user, point, held, books.get(point.pk), tariff, today)
        except PortalError as error:
            yield point, error


def _etudier(
    user: User,
    point: Point,
    held: dict[Portee, Autorisation],
    book: Ledger | None,
    tariff: Bareme,
    today: dt.date,
) -> EtudeDuPoint:
    if CONTRAT not in held or len(held) == 1:
        lacking = "les mesures" if CONTRAT in held else "le contrat"
        raise AutorisationRequired(f"Aucune autorisation valide ne couvre {lacking} de ce point.")
    if not consent.opens_contract(held[CONTRAT], point):
        message = "Le contrat n’a pas été lu chez Enedis sous l’autorisation : actualisez le point."
        raise Conflict(message, code="contrat_inconnu")
    fiche = storage.load(point)
    profil = of_fiche(point, fiche)
    site = site_of(profil, fiche)
    annuelle = book.annuelle() if book else None
    if book is None or annuelle is None:
        message = "Aucun jour complet de consommation n’est enregistré : collectez l’historique."
        raise Conflict(message, code="mesures_insuffisantes")
    year = annuelle.periode
    courbe = _courbe(user, point, "PA", year) if site.domaine != BTINF else []
    if courbe and (absurd := {day.jour for day in book.curve(year) if day.impossible}):
        courbe = [run for run in courbe if run.jour not in absurd]
    reactive = _courbe(user, point, "PRI", year) if site.domaine == HTA and courbe else []
    months = {periode: book.reseau(periode) for periode in year.months()}
    annee = Annee(
        mois=[
            Mois(
                periode,
                each.wh,
                sum(each.sans_classe_wh.values()),
                each.total.couverture * len(periode),
            )
            for periode, each in months.items()
        ],
        energie_wh=annuelle.energie_wh,
        jours=annuelle.jours_mesures,
        appels=_appels(book, year),
        pointe_courbe=_pointe(book, year),
        courbe=courbe,
        courbe_reactive=reactive,
    )
    return EtudeDuPoint(point, profil.segment, held, Etude(tariff, today, site, annee))


def _pointe(book: Ledger, year: Periode) -> Pointe | None:
    days = (day for day in book.curve(year) if not day.impossible)
    if not (top := max(days, key=attrgetter("pointe"), default=None)):
        return None
    return Pointe(top.pointe, "W", paris.midnight(top.jour) + top.pointe_minute * MINUTE)


def _appels(book: Ledger, year: Periode) -> Appels | None:
    pmax = book.pmax(year)
    if pmax is None:
        return None
    days = list(pmax.pointes)
    if pmax.mensuelle:
        months = {(day.year, day.month) for day in days}
        days = [day for day in year if (day.year, day.month) in months]
    return Appels(
        pointe=Pointe(pmax.pointe.valeur, "VA", pmax.pointe.instant),
        jours=len(days),
        jours_saison_haute=sum(day.month in SAISON_HAUTE for day in days),
        phase_va=pmax.phase,
        jours_phase=pmax.jours_phase,
    )


def _courbe(user: User, point: Point, grandeur: str, year: Periode) -> list[Run]:
    """The raw curve, or the corrected one if it has more of the year."""
    keys = (SerieKey("COURBE", grandeur, corrigees=each) for each in (False, True))
    stored = [r for key in keys for r in access.readings(user, [point], key) if r.series]
    if not stored:
        return []

    def minutes(reading: Reading) -> int:
        return reading.troncons(year).aggregate(known=Sum("minutes_connues"))["known"] or 0

    reading = max(stored, key=minutes) if len(stored) > 1 else stored[0]
    reading.record(vue="turpe", debut=str(year.debut), fin=str(year.fin))
    return list(sources.runs(reading.troncons(year).exclude(integrale=None), at_once=True))
