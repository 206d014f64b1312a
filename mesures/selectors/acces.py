"""Reads a point's access services, as one organisation may know them."""

import datetime as dt
from dataclasses import dataclass

from django.db.models import F

from mesures import access, regles
from mesures.lacunes import Motif
from mesures.models import Besoin, ServiceAcces, Troncon, Volet
from mesures.series import TypeMesure
from mesures.types_service import (
    ACCES,
    BRUTE,
    CORRIGEE,
    OPPOSITION,
    EtatService,
    Frequence,
    label,
)
from points import access as consents
from points.models import Point, Portee
from points.selectors.profil import raccordement
from portal import paris
from portal.accounts.models import User


@dataclass(frozen=True, kw_only=True)
class Service:
    id_enedis: str
    type: str
    sens: str
    code: str
    etat: str
    debut: dt.date | None
    fin: dt.date | None
    motif_fin: str
    publication: str
    publication_corrigee: str
    # The authorisation under which the reader's organisation has it, or had it.
    autorisation: int | None
    # The reader's organisation still needs it.
    le_notre: bool
    arret_en_cours: bool
    refus_arret: str
    vu_le: dt.datetime

    @property
    def libelle(self) -> str:
        return label(self.type) or self.code

    @property
    def termine(self) -> bool:
        return self.etat == EtatService.TERMINE


@dataclass(frozen=True)
class Services:
    services: list[Service]
    opposition: ServiceAcces | None

    @property
    def en_cours(self) -> list[Service]:
        return [each for each in self.services if not each.termine]

    @property
    def termines(self) -> list[Service]:
        return [each for each in self.services if each.termine]

    @property
    def courbe(self) -> Service | None:
        return next((each for each in self.en_cours if each.type == "CDC"), None)


@dataclass(frozen=True)
class CourbeVide:
    services: Services
    opposee: bool
    en_commande: bool
    # Why the last order came to nothing, if it did.
    echec: str


def of_point(user: User, point: Point) -> Services:
    """Staff see every service of the contract. A partner sees those that it asked for.

    No authorisation is needed, so that the end of a service shows after a revocation.
    """
    access.require_point(user, point)
    stored = ServiceAcces.objects.filter(prm=point.prm)
    rows = list(stored.order_by("-pk"))
    if not rows:
        return Services([], None)
    ours = Besoin.objects.filter(prm=point.prm, organisation=user.organisation_id).order_by("pk")
    besoins = {besoin.service_id: besoin for besoin in ours}
    stopping = set(stored.to_stop().values_list("pk", flat=True))
    services = [
        _shown(row, besoins.get(row.pk), row.pk in stopping, user.est_partenaire)
        for row in rows
        if row.code != OPPOSITION and (row.pk in besoins or not user.est_partenaire)
    ]
    opposition = next((row for row in rows if row.code == OPPOSITION and not row.termine), None)
    if opposition and user.est_partenaire and not consents.find_by_scope(user, point.prm):
        opposition = None
    return Services(sorted(services, key=lambda each: each.termine), opposition)


def courbe_vide(user: User, point: Point) -> CourbeVide | None:
    """None unless the latest collection found no curve on a meter that must be told to send it."""
    asked = Volet.objects.filter(
        collecte__point=point, type=TypeMesure.COURBE, curseur__lt=F("fin")
    )
    volet = asked.order_by("pk").last()
    if volet is None or volet.jours_obtenus or volet.jours_deja_complets:
        return None
    opposed = any(lacune.code == "SGT4N5" for lacune in volet.lacunes)
    later = Troncon.objects.filter(
        serie__point=point, debut__gte=paris.midnight(volet.curseur), minutes_connues__gt=0
    )
    if (
        not (opposed or any(lacune.motif == Motif.VIDE for lacune in volet.lacunes))
        or not regles.is_small(raccordement(point))
        or not consents.find(user, point.prm, Portee.COURBE)
        or later.exists()
    ):
        return None
    services = of_point(user, point)
    ours = Besoin.objects.filter(prm=point.prm, type="CDC", organisation=user.organisation_id)
    besoin = ours.order_by("pk").last()
    unserved = besoin if besoin and besoin.service_id is None else None
    return CourbeVide(
        services,
        opposee=bool(services.opposition or (opposed and not services.courbe)),
        en_commande=bool(unserved and not unserved.clos_le),
        echec=unserved.motif if unserved else "",
    )


def publies(prm: str) -> set[str]:
    """The types that Enedis publishes in a file every day for this point."""
    active = ServiceAcces.objects.filter(prm=prm, code=ACCES, etat=EtatService.ACTIF)
    daily = active.filter(**{f"publications__{BRUTE}": Frequence.P1D.value})
    return set(daily.exclude(fin__lte=paris.today()).values_list("type", flat=True))


def _shown(row: ServiceAcces, besoin: Besoin | None, stopping: bool, partner: bool) -> Service:
    left = besoin.clos_le if besoin else None
    # That it goes on for another organisation is none of a partner's business.
    over = bool(partner and left and not row.termine and not stopping)
    publications = {} if over else row.publications
    return Service(
        id_enedis=row.id_enedis,
        type=row.type,
        sens=row.sens,
        code=row.code,
        etat=EtatService.TERMINE.value if over else row.etat,
        debut=row.debut,
        fin=paris.day_of(left) if over and left else row.fin,
        motif_fin=besoin.motif if besoin and left else row.motif_fin,
        publication=publications.get(BRUTE, ""),
        publication_corrigee=publications.get(CORRIGEE, ""),
        autorisation=besoin.autorisation_id if besoin else None,
        le_notre=bool(besoin and not left),
        arret_en_cours=stopping,
        refus_arret=row.refus_arret,
        vu_le=row.vu_le,
    )
