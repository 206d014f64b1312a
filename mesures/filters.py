"""The filters of the API's lists."""

from django import forms
from django.db.models import QuerySet
from django_filters import rest_framework as filters

from mesures.models import Collecte, Economie, Nature
from mesures.turpe.conseil import ACTIONS
from mesures.turpe.formules import DOMAINES
from points.models import Point
from portal import identifiers
from portal.api.filters import InstantFilter, ModifieDepuisFilterSet
from portal.jobs.models import Etat


class CollecteFilters(ModifieDepuisFilterSet):
    prm = filters.CharFilter(method="of_point", help_text="Le PRM du point.")
    etat = filters.ChoiceFilter("job__etat", choices=Etat.choices)
    nature = filters.ChoiceFilter(choices=Nature.choices)
    modifie_depuis = InstantFilter(
        "job__modifie_le", "gte", **ModifieDepuisFilterSet.base_filters["modifie_depuis"].extra
    )

    def of_point(self, collectes: QuerySet[Collecte], name: str, typed: str) -> QuerySet[Collecte]:
        return collectes.filter(point__prm=identifiers.compact(typed))


class EconomieFilters(filters.FilterSet):
    q = filters.CharFilter(
        label="Recherche",
        method="search",
        max_length=200,
        widget=forms.SearchInput({"placeholder": "PRM, rue ou commune"}),
    )
    domaine = filters.ChoiceFilter(
        "formule",
        "startswith",
        label="Tension",
        choices=list(DOMAINES.items()),
        empty_label="Toutes",
    )
    conseil = filters.ChoiceFilter(
        "action", label="Conseil", choices=list(ACTIONS.items()), empty_label="Tous"
    )

    def search(self, rows: QuerySet[Economie], name: str, typed: str) -> QuerySet[Economie]:
        return rows.filter(point__in=Point.objects.matching(typed))
