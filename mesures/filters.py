"""The filters of the API's lists."""

from django.db.models import QuerySet
from django_filters import rest_framework as filters

from mesures.models import Collecte, Nature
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
