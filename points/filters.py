"""The filters that the lists and the API share. None lets a protected value be guessed."""

from typing import cast

from django import forms
from django.core.validators import MaxValueValidator
from django.db.models import QuerySet
from django_filters import rest_framework as filters

from points import access
from points.models import (
    Autorisation,
    Conflit,
    EtatConflit,
    Point,
    Portee,
    PrmRejete,
    Statut,
    TypeClient,
)
from points.models.autorisation import AutorisationQuerySet
from points.models.client import Client, ClientQuerySet
from points.models.point import PointQuerySet
from portal import identifiers, paris
from portal.accounts.models import User
from portal.api.filters import ModifieDepuisFilterSet

SEGMENTS = ["C1", "C2", "C3", "C4", "C5", "P1", "P2", "P3", "P4"]
ETATS = {
    "SERVC": "En service",
    "RESIL": "Résilié",
    "ECRES": "En cours de résiliation",
    "ECRAC": "En cours de raccordement",
    "IMPRO": "Improductif",
    "INACCE": "Inaccessible",
}
SITUATIONS = {
    "autorise": "Avec autorisation",
    "non_autorise": "Sans autorisation",
    "echec": "Actualisation échouée",
    "fourni": "Fournis par nous",
}
BIENTOT, REJET = "bientot", "prm_rejete"


def _search_box(placeholder: str) -> filters.CharFilter:
    widget = forms.SearchInput({"placeholder": placeholder})
    return filters.CharFilter(label="Recherche", method="search", max_length=200, widget=widget)


class IdFilter(filters.NumberFilter):
    field_class = forms.IntegerField

    def get_max_validator(self) -> MaxValueValidator:
        return MaxValueValidator(2**62)


class PointFilters(filters.FilterSet):
    q = _search_box("PRM, rue ou commune")
    etat = filters.ChoiceFilter(
        "etat_contractuel_code", label="État", choices=list(ETATS.items()), empty_label="Tous"
    )
    segment = filters.ChoiceFilter(
        label="Segment", method="by_segment", choices=[(s, s) for s in SEGMENTS], empty_label="Tous"
    )
    situation = filters.ChoiceFilter(
        label="Situation",
        method="by_situation",
        choices=list(SITUATIONS.items()),
        empty_label="Toutes",
    )

    @property
    def user(self) -> User:
        return cast(User, self.request.user)

    def search(self, points: PointQuerySet, _: str, typed: str) -> QuerySet[Point]:
        return points.matching(typed)

    def by_segment(self, points: QuerySet[Point], _: str, code: str) -> QuerySet[Point]:
        readable = access.held_and(self.user, access.contract_readable(self.user))
        return points.filter(readable, segment_code=code)

    def by_situation(self, points: QuerySet[Point], _: str, situation: str) -> QuerySet[Point]:
        match situation:
            case "autorise":
                # Not `covered`: PostgreSQL would list all of a partner's grants before any row.
                since = access.holder_since(self.user, Portee.DONNEES_CONTRACTUELLES)
                return points.alias(since=since).filter(since__isnull=False)
            case "non_autorise":
                return points.filter(~access.covered(self.user, Portee.DONNEES_CONTRACTUELLES))
            case "echec":
                return points.exclude(echec_le=None)
        return points.none() if self.user.est_partenaire else points.filter(fourni_par_nous=True)


class AutorisationFilters(filters.FilterSet):
    q = _search_box("Client, SIRET, PRM ou PCE")
    statut = filters.ChoiceFilter(
        label="Statut",
        method="by_statut",
        empty_label="Tous",
        choices=[
            *Statut.choices,
            (BIENTOT, "Expire sous 30 jours"),
            (REJET, "PRM rejeté par Enedis"),
        ],
    )
    portee = filters.ChoiceFilter(
        label="Portée", method="by_portee", choices=Portee.choices, empty_label="Toutes"
    )

    def search(self, found: AutorisationQuerySet, _: str, typed: str) -> AutorisationQuerySet:
        return found.matching(typed)

    def by_statut(self, found: AutorisationQuerySet, _: str, statut: str) -> AutorisationQuerySet:
        today = paris.today()
        if statut == REJET:
            return found.valid_on(today).filter(
                pk__in=PrmRejete.objects.values("couvert__autorisation")
            )
        return found.expiring(today) if statut == BIENTOT else found.with_statut(statut, today)

    def by_portee(self, found: AutorisationQuerySet, _: str, portee: str) -> AutorisationQuerySet:
        return found.filter(portees__contains=[portee])


class AutorisationApiFilters(AutorisationFilters, ModifieDepuisFilterSet):
    point = filters.CharFilter(label="PRM ou PCE", method="by_point")
    client = IdFilter(label="Numéro du client", method="of_client")

    def of_client(self, found: QuerySet[Autorisation], _: str, pk: int) -> QuerySet[Autorisation]:
        client = Client.objects.numbered(pk)
        return found.filter(client=client) if client else found.none()

    def by_point(self, found: QuerySet[Autorisation], _: str, typed: str) -> QuerySet[Autorisation]:
        return found.filter(points__identifiant=identifiers.compact(typed))


class PointApiFilters(PointFilters, ModifieDepuisFilterSet):
    pass


class ClientFilters(filters.FilterSet):
    q = _search_box("Nom, téléphone, e-mail ou SIRET")
    type = filters.ChoiceFilter(label="Type", choices=TypeClient.choices, empty_label="Tous")

    def search(self, found: ClientQuerySet, _: str, typed: str) -> ClientQuerySet:
        return found.matching(typed)


class ClientApiFilters(ClientFilters, ModifieDepuisFilterSet):
    pass


class ConflitFilters(filters.FilterSet):
    point = filters.CharFilter(label="PRM ou PCE", method="by_point", max_length=40)
    etat = filters.ChoiceFilter(label="État", choices=EtatConflit.choices, empty_label="Tous")

    def by_point(self, found: QuerySet[Conflit], _: str, typed: str) -> QuerySet[Conflit]:
        return found.filter(couvert__identifiant=identifiers.compact(typed))


class ConflitApiFilters(ConflitFilters, ModifieDepuisFilterSet):
    autorisation = filters.NumberFilter(
        "couvert__autorisation",
        label="Celle du partenaire",
        min_value=1,
        max_value=10**18,
        decimal_places=0,
    )
