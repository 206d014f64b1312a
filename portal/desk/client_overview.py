"""All that a customer's page shows of their sites and consents. No protected data is read here."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.core.paginator import Page, Paginator
from django.db.models import Exists, Min, OuterRef, Q, QuerySet

from demandes.models import Demande
from demandes.models.queryset import DemandeQuerySet
from demandes.selectors import files
from demandes.views import suivi
from points.models import (
    PORTEES_ELECTRICITE,
    Acces,
    Autorisation,
    AutorisationPoint,
    Client,
    Point,
    Portee,
    PrmRejete,
)
from points.models.autorisation import EXPIRY_NOTICE, AutorisationQuerySet
from portal import paris
from portal.accounts.models import User

SITES_A_PAGE = 6
AUTORISATIONS_A_PAGE = 10


@dataclass(frozen=True)
class Site:
    identifiant: str
    # The last day of the customer's consent for it, if one holds today.
    autorise_jusqu_au: dt.date | None
    point: Point | None = None
    rejete: bool = False
    demande: Demande | None = None

    @property
    def a_faire(self) -> str:
        return files.a_faire(self.demande) if self.demande else ""

    @property
    def tone(self) -> str:
        return suivi.tone(self.demande.etat) if self.demande else ""


@dataclass
class Overview:
    """`pages` gives the page asked of each list, by the name of its attribute."""

    client: Client
    user: User
    pages: Mapping[str, Any]

    @cached_property
    def _autorisations(self) -> AutorisationQuerySet:
        return Autorisation.objects.visible_to(self.user).filter(client=self.client)

    @cached_property
    def _valid(self) -> AutorisationQuerySet:
        return self._autorisations.valid_on(paris.today())

    @cached_property
    def demandes(self) -> DemandeQuerySet:
        return (
            Demande.objects.visible_to(self.user).filter(fiche_client=self.client).order_by("-pk")
        )

    @cached_property
    def demandes_ouvertes(self) -> int:
        return self.demandes.ouvertes().count()

    @cached_property
    def autorisations(self) -> Page[Autorisation]:
        """A page of the customer's authorisations, the valid ones first."""
        holding = self._autorisations.alias(tient=Exists(self._valid.filter(pk=OuterRef("pk"))))
        ordered = holding.order_by("-tient", "-expire_le", "-pk")
        return self._page("autorisations", ordered, AUTORISATIONS_A_PAGE)

    @cached_property
    def echeance(self) -> dt.date | None:
        """The first day on which one of their valid authorisations ends."""
        return self._valid.aggregate(first=Min("expire_le"))["first"]

    @property
    def echeance_proche(self) -> bool:
        return self.echeance is not None and self.echeance <= paris.today() + EXPIRY_NOTICE

    @cached_property
    def pour_mesures(self) -> Autorisation | None:
        return self._valid.filter(portees__overlap=[Portee.MESURES, Portee.COURBE]).last()

    @cached_property
    def electricite(self) -> Page[Any]:
        """A page of the customer's electricity sites.

        Under a consent for both energies, a 14-digit number is listed here and under gas until it
        is used for one.
        """
        gas = Q(identifiant__startswith="GI") | Q(identifiant__in=self.demandes.values("pce"))
        named = self._named(PORTEES_ELECTRICITE).filter(self._is_point() | ~gas)
        page = self._page("electricite", named.distinct().order_by("identifiant"), SITES_A_PAGE)
        prms = list(page)
        visible = Point.objects.visible_to(self.user).select_related("adresse_installation")
        points = visible.with_site(self.user).in_bulk(prms, field_name="prm")
        flagged = PrmRejete.objects.filter(
            couvert__identifiant__in=prms, couvert__autorisation__client=self.client
        )
        rejetes = set(flagged.values_list("couvert__identifiant", flat=True))
        until = self._until(prms, PORTEES_ELECTRICITE)
        page.object_list = [
            Site(prm, until.get(prm), points.get(prm), prm in rejetes) for prm in prms
        ]
        return page

    @cached_property
    def gaz(self) -> Page[Any]:
        """Each PCE with its latest request."""
        scope = (Portee.CHANGEMENT_FOURNISSEUR,)
        named = self._named(scope).filter(~self._is_point())
        both = named.union(self.demandes.order_by().values_list("pce", flat=True))
        page = self._page("gaz", both.order_by("identifiant"), SITES_A_PAGE)
        pces = list(page)
        latest = self.demandes.filter(pce__in=pces).order_by("pce", "-pk").distinct("pce")
        demandes = {each.pce: each for each in latest}
        until = self._until(pces, scope)
        page.object_list = [Site(pce, until.get(pce), demande=demandes.get(pce)) for pce in pces]
        return page

    def _is_point(self) -> Q:
        return Q(Exists(Point.objects.visible_to(self.user).filter(prm=OuterRef("identifiant"))))

    def _named(self, portees: tuple[Portee, ...]) -> QuerySet[AutorisationPoint, str]:
        theirs = self._autorisations.filter(saisie_erronee=False, portees__overlap=list(portees))
        named = AutorisationPoint.objects.filter(autorisation__in=theirs)
        return named.values_list("identifiant", flat=True)

    def _until(self, identifiants: list[str], portees: tuple[Portee, ...]) -> dict[str, dt.date]:
        theirs = Acces.objects.filter(
            organisation=self.client.organisation_id, autorisation__client=self.client
        )
        held = theirs.filter(portee__in=portees).naming(identifiants).open_on(paris.today())
        return dict(held.values_list("identifiant", "dernier_jour").order_by("dernier_jour"))

    def _page(self, name: str, rows: Any, size: int) -> Page[Any]:
        return Paginator(rows, size).get_page(self.pages.get(name))
