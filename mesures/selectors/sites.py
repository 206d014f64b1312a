"""One customer's sites, found from any one of that customer's authorisations."""

from dataclasses import dataclass

from mesures import access
from mesures.access import Reading
from mesures.series import COURBE, ENERGIE, PMAX_QUOTIDIENNE, SerieKey
from points import access as consent
from points import models as points_models
from points.models import Autorisation, Point, Portee
from points.regles.noms import SIREN
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.errors import AutorisationRequired, PortalError
from portal.ui.french import format_number

MAX_SITES = 2000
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
    """The sites of this authorisation's customer; with `seule`, of this authorisation alone."""
    user.require(Droit.LIRE_AUTORISATIONS)
    autorisation = Autorisation.objects.select_related("client").get_for(user, pk)
    user.require(Droit.UTILISER_AUTORISATION)
    autorisations = _same_customer(user, autorisation, seule)
    named: dict[Portee, set[str]] = {}
    for portee in (Portee.MESURES, Portee.COURBE):
        grants = consent.grants(user, portee).filter(autorisation__in=autorisations)
        named[portee] = set(grants.order_by().values_list("identifiant", flat=True))
    identifiants = named[Portee.MESURES] | named[Portee.COURBE]
    if not identifiants:
        raise AutorisationRequired("Aucune autorisation valide de ce client ne couvre ses mesures.")
    known = Point.objects.visible_to(user).with_site(user).filter(prm__in=identifiants)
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
    """A company has a record for each SIRET: its other establishments come too."""
    valid = Autorisation.objects.visible_to(user).valid_on(paris.today())
    valid = valid.filter(portees__overlap=[Portee.MESURES, Portee.COURBE]).order_by("pk")
    if seule:
        return list(valid.filter(pk=first.pk))
    clients = [first.client_id]
    if siren := first.client.siret[:SIREN]:
        company = points_models.Client.objects.filter(
            organisation=first.organisation_id, siret__startswith=siren
        )
        clients += company.values_list("pk", flat=True)
    return list(valid.filter(client__in=clients))
