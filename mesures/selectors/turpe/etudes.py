"""TURPE studies of points, from the ledger and the curve, under the access rule."""

import datetime as dt
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from django.db.models import Sum

from mesures import access
from mesures.access import Reading
from mesures.ledger.curve import carried
from mesures.ledger.extract import Extract
from mesures.periode import Periode
from mesures.samples import Run
from mesures.selectors import ledger, sources
from mesures.selectors.consommation import Consommation
from mesures.selectors.turpe.bareme import bareme
from mesures.selectors.turpe.site import site_of
from mesures.series import SerieKey
from mesures.turpe import conseil
from mesures.turpe.annee import Annee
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
MESURES = (Portee.MESURES, Portee.COURBE)
CONTRACT_UNREAD = "Le contrat n’a pas été lu chez Enedis sous l’autorisation : actualisez le point."
CAUSES = {
    "mesures_insuffisantes": "sans mesures",
    "contrat_inconnu": "sans contrat connu",
    "autorisation_requise": "sans autorisation pour les mesures",
    "formule_inconnue": "dont la formule n’est pas prise en charge",
}


@dataclass(frozen=True)
class EtudeDuPoint:
    """`autorisation` opened the contract; `depuis` has the move-in for each scope that is open."""

    point: Point
    segment: str
    autorisation: Autorisation
    depuis: dict[Portee, dt.date]
    etude: Etude

    @property
    def client_nom(self) -> str:
        return self.autorisation.client_nom

    @property
    def adresse(self) -> str:
        return str(getattr(self.point, "adresse_installation", ""))

    @cached_property
    def conseil(self) -> conseil.ConseilTurpe:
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
    [(_, found)] = etudier_tous(user, [point])
    if isinstance(found, PortalError):
        # Its refusal also says what is wrong with an authorisation.
        consent.require(user, point.prm, CONTRAT)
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
    contracts = consent.find_all(user, [point.prm for point in loaded], CONTRAT)
    opened = [p for p in loaded if consent.opens_contract(contracts.get(p.prm), p)]
    used = {point.prm: contracts[point.prm].pk for point in opened}
    journal.record_each("point.lu", user=user, autorisations=used, portee=CONTRAT)
    extracts = {point.pk: extract for point, extract in ledger.of_points(user, opened)}
    # Reading the contract again would be of no use to one who may not have the measures.
    stale = contracts.keys() - used.keys()
    unread = {prm for scope in MESURES for prm in consent.covering(user, stale, scope)}
    tariff = bareme()
    for point in loaded:
        extract = extracts.pop(point.pk, None)
        try:
            if point.prm in unread:
                raise Conflict(CONTRACT_UNREAD, code="contrat_inconnu")
            yield point, _etudier(user, point, contracts.get(point.prm), extract, tariff)
        except PortalError as error:
            yield point, error


def _etudier(
    user: User, point: Point, contrat: Autorisation | None, extract: Extract | None, tariff: Bareme
) -> EtudeDuPoint:
    if not (contrat and extract):
        lacking = "les mesures" if contrat else "le contrat"
        raise AutorisationRequired(f"Aucune autorisation valide ne couvre {lacking} de ce point.")
    fiche = storage.load(point)
    profil = of_fiche(point, fiche)
    site = site_of(profil, fiche)
    annee = _annee(user, point, site.domaine, extract)
    etude = Etude(tariff, paris.today(), site, annee)
    opened = {Portee.MESURES: extract.rights.mesures, Portee.COURBE: extract.rights.courbe}
    depuis = {scope: day for scope, day in opened.items() if day}
    depuis[CONTRAT] = contrat.titulaire_depuis
    return EtudeDuPoint(point, profil.segment, contrat, depuis, etude)


def _annee(user: User, point: Point, domaine: str, extract: Extract) -> Annee:
    if not (annee := extract.annee()):
        message = "Aucun jour complet de consommation n’est enregistré : collectez l’historique."
        raise Conflict(message, code="mesures_insuffisantes")
    if domaine == BTINF:
        return annee
    dossier = Consommation(user, point)
    courbe = list(carried(_courbe(dossier, "PA", annee.periode), extract.ceiling_w))
    reactive = []
    if domaine == HTA and courbe:
        reactive = _courbe(dossier, "PRI", annee.periode, months=SAISON_HAUTE)
    return replace(annee, courbe=courbe, courbe_reactive=reactive)


def _courbe(
    dossier: Consommation, grandeur: str, year: Periode, months: Collection[int] = range(1, 13)
) -> list[Run]:
    """The raw curve, or the corrected one if it has more of the year."""
    keys = (SerieKey("COURBE", grandeur, corrigees=each) for each in (False, True))
    if not (stored := [reading for key in keys if (reading := dossier.reading(key))]):
        return []

    def minutes(reading: Reading) -> int:
        return reading.troncons(year).aggregate(known=Sum("minutes_connues"))["known"] or 0

    reading = max(stored, key=minutes) if len(stored) > 1 else stored[0]
    reading.record(vue="turpe", debut=str(year.debut), fin=str(year.fin))
    troncons = reading.troncons(year).filter(jour__month__in=months).exclude(integrale=None)
    return list(sources.runs(troncons, at_once=True))
