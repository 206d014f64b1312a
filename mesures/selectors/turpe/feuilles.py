"""The customer's printable summary, for one site or several."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from mesures.selectors.turpe import economies
from mesures.selectors.turpe.etudes import EtudeDuPoint, cause, etudier, etudier_tous
from mesures.turpe.facture import ZERO
from points.models import Client, Point
from portal import identifiers
from portal.accounts.models import Organisation, User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.errors import Conflict, PortalError
from portal.ui.french import quoted

MAX_SITES = 100


@dataclass(frozen=True)
class Feuilles:
    """`sites` go from the greatest saving down; `absents` have no study, each for its reason."""

    auteur: User
    sites: list[EtudeDuPoint]
    absents: list[tuple[Point, str]]

    @cached_property
    def fournisseur(self) -> str:
        return Organisation.fournisseur().nom

    @property
    def plusieurs(self) -> bool:
        return len(self.sites) + len(self.absents) > 1

    @property
    def clients(self) -> list[str]:
        return list(dict.fromkeys(site.client_nom for site in self.sites))

    @property
    def energie_wh(self) -> float:
        return sum(site.etude.annee.energie_wh for site in self.sites)

    @property
    def energie_kwh(self) -> float:
        return self.energie_wh / 1000

    @property
    def cout(self) -> Decimal:
        return sum((site.etude.actuel.cout.total for site in self.sites), ZERO)

    @property
    def economie(self) -> Decimal:
        return sum((site.conseil.gain for site in self.sites), ZERO)

    @property
    def estimes(self) -> bool:
        return not all(site.fiable for site in self.sites)


def of_point(user: User, point: Point) -> Feuilles:
    return _recorded(Feuilles(user, [etudier(user, point)], []))


def of_client(user: User, client: Client) -> Feuilles:
    return _of_points(user, list(economies.points_of(user, client)[: MAX_SITES + 1]))


def of_prms(user: User, typed: Iterable[str]) -> Feuilles:
    """Each item is a PRM, or several with commas between."""
    parts = (identifiers.compact(part) for item in typed for part in item.split(","))
    prms = list(dict.fromkeys(filter(None, parts)))
    _check_size(len(prms))
    valid = [prm for prm in prms if identifiers.PRM.fullmatch(prm)]
    points = list(Point.objects.visible_to(user).filter(prm__in=valid))
    if unknown := sorted(set(prms) - {point.prm for point in points}):
        raise PortalError(f"Le point {quoted(unknown[0])} n’est pas au portefeuille.")
    return _of_points(user, points)


def _check_size(count: int) -> None:
    if count > MAX_SITES:
        raise PortalError(
            f"Une synthèse se limite à {MAX_SITES} sites : choisissez-les dans le classement.",
            code="trop_de_sites",
        )


def _of_points(user: User, points: list[Point]) -> Feuilles:
    user.require(Droit.UTILISER_AUTORISATION)
    _check_size(len(points))
    if not points:
        message = "Il faut au moins un site d’électricité sous une autorisation valide."
        raise Conflict(message, code="aucun_site")
    sites, errors = [], []
    for point, found in etudier_tous(user, points):
        if isinstance(found, PortalError):
            errors.append((point, found))
        else:
            sites.append(found)
    if not sites:
        raise errors[0][1]
    sites.sort(key=lambda site: -site.conseil.gain)
    return _recorded(Feuilles(user, sites, [(point, cause(error.code)) for point, error in errors]))


def _recorded(feuilles: Feuilles) -> Feuilles:
    portee = economies.CONTRAT
    ids = {site.point.prm: site.autorisation.pk for site in feuilles.sites}
    journal.record_each("synthese.editee", user=feuilles.auteur, autorisations=ids, portee=portee)
    return feuilles
