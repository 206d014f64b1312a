"""One customer's sites, found from any one of that customer's authorisations."""

from dataclasses import dataclass

from django.db.models import Q

from mesures import access
from mesures.access import Reading
from mesures.series import COURBE, ENERGIE, PMAX_QUOTIDIENNE, SerieKey
from points import access as consent
from points.models import Autorisation, Point, Portee
from portal import paris
from portal import words as search
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.errors import AutorisationRequired, PortalError
from portal.ui.french import fold, format_number

MAX_SITES = 2000
SIREN = 9
COURBE_CORRIGEE = SerieKey("COURBE", "PA", corrigees=True)


@dataclass(frozen=True)
class SitesDuClient:
    """`inconnus` counts the identifiers that are no known electricity point: gas, mostly."""

    user: User
    autorisation: Autorisation
    autorisations: list[Autorisation]
    points: list[Point]
    inconnus: int
    courbes: list[Reading]
    energies: list[Reading]
    pmax: list[Reading]

    @property
    def numeros(self) -> list[int]:
        return [each.pk for each in self.autorisations]

    def record(self, action: str = "mesures.lues", *, courbes_only: bool = False) -> None:
        """Journals each site under the authorisation that opened it."""
        scopes = {Portee.COURBE: self.courbes}
        if not courbes_only:
            scopes[Portee.MESURES] = [*self.energies, *self.pmax]
        for portee, readings in scopes.items():
            used = {
                each.point.prm: each.right.autorisation.pk
                for each in readings
                if each.right.autorisation
            }
            journal.record_each(action, user=self.user, autorisations=used, portee=portee)


def client_of(*, user: User, pk: int, seule: bool = False) -> SitesDuClient:
    """`seule` keeps to this authorisation, for when two customers share a name."""
    user.require(Droit.LIRE_AUTORISATIONS)
    autorisation = Autorisation.objects.get_for(user, pk)
    user.require(Droit.UTILISER_AUTORISATION)
    autorisations = _same_customer(user, autorisation, seule)
    named: dict[Portee, set[str]] = {}
    for portee in (Portee.MESURES, Portee.COURBE):
        grants = consent.grants(user, portee).filter(autorisation__in=autorisations)
        named[portee] = set(grants.order_by().values_list("identifiant", flat=True))
    identifiants = named[Portee.MESURES] | named[Portee.COURBE]
    if not identifiants:
        raise AutorisationRequired("Aucune autorisation valide de ce client ne couvre ses mesures.")
    known = Point.objects.visible_to(user).filter(prm__in=identifiants)
    points = list(known.select_related("adresse_installation").order_by("prm")[: MAX_SITES + 1])
    if len(points) > MAX_SITES:
        raise PortalError(
            f"La vue multisite se limite à {format_number(MAX_SITES)} sites.", code="trop_de_sites"
        )

    def stored(key: SerieKey, among: list[Point]) -> list[Reading]:
        covered = [point for point in among if point.prm in named[key.portee]]
        return [each for each in access.readings(user, covered, key) if each.series]

    courbes = stored(COURBE, points)
    with_raw = {each.point.pk for each in courbes}
    courbes += stored(COURBE_CORRIGEE, [point for point in points if point.pk not in with_raw])
    return SitesDuClient(
        user=user,
        autorisation=autorisation,
        autorisations=autorisations,
        points=points,
        inconnus=len(identifiants) - len(points),
        courbes=courbes,
        energies=stored(ENERGIE, points),
        pmax=stored(PMAX_QUOTIDIENNE, points),
    )


def _same_customer(user: User, first: Autorisation, seule: bool) -> list[Autorisation]:
    valid = Autorisation.objects.visible_to(user).valid_on(paris.today())
    valid = valid.filter(portees__overlap=[Portee.MESURES, Portee.COURBE]).order_by("pk")
    alike = Q(pk=first.pk)
    for words in () if seule else (first.client_nom, first.client_siret[:SIREN]):
        if search.words(words):
            alike |= Q(mots=search.query(words))
    return [other for other in valid.filter(alike) if _is_same(first, other)]


def _is_same(first: Autorisation, other: Autorisation) -> bool:
    if first.client_siret and other.client_siret:
        return first.client_siret[:SIREN] == other.client_siret[:SIREN]
    return _name(first) == _name(other)


def _name(autorisation: Autorisation) -> str:
    return "".join(filter(str.isalnum, fold(autorisation.client_nom)))
