"""The filters of the list page and of the API."""

from typing import Any

import django_filters
from django.db.models import QuerySet
from django_filters import rest_framework as filters

from demandes.etats import Etat
from demandes.models import DemandeQuerySet
from portal import identifiers
from portal.accounts.models import User
from portal.api.filters import ModifieDepuisFilterSet
from portal.ui.forms import FrenchDateFilter


class DemandeApiFilters(ModifieDepuisFilterSet):
    etat = filters.MultipleChoiceFilter(choices=Etat.choices, distinct=False)
    pce = filters.CharFilter(method="of_pce")
    numero = filters.CharFilter(help_text="Le numéro donné par OMEGA.")
    reference = filters.CharFilter()
    a_traiter = filters.BooleanFilter(method="pressing", help_text="Attend une personne.")
    du = filters.DateFilter("date_demandee", "gte", help_text="Date demandée, au plus tôt.")
    au = filters.DateFilter("date_demandee", "lte", help_text="Date demandée, au plus tard.")

    def of_pce(self, demandes: DemandeQuerySet, name: str, typed: str) -> DemandeQuerySet:
        return demandes.filter(pce=identifiers.compact(typed))

    def pressing(self, demandes: DemandeQuerySet, name: str, wanted: bool) -> DemandeQuerySet:
        pressing = demandes.a_traiter()
        return pressing if wanted else demandes.exclude(pk__in=pressing)


def _colleagues(request: Any) -> QuerySet[User]:
    users = User.objects.order_by("username")
    partner = request.user.est_partenaire
    return users.filter(organisation=request.user.organisation_id) if partner else users


class DemandeFilters(django_filters.FilterSet):
    q = django_filters.CharFilter(label="Client, PCE ou numéro", method="matching")
    etat = django_filters.ChoiceFilter(
        label="État",
        empty_label="Ouvertes",
        choices=[("a_traiter", "À traiter"), ("toutes", "Toutes"), *Etat.choices],
        method="in_state",
    )
    responsable = django_filters.ModelChoiceFilter(
        label="Responsable", queryset=_colleagues, empty_label="Tout le monde"
    )
    du = FrenchDateFilter("date_demandee", "gte", label="Demandée du")
    au = FrenchDateFilter("date_demandee", "lte", label="Au")

    def filter_queryset(self, queryset: DemandeQuerySet) -> DemandeQuerySet:
        # Someone looking for one request wants it even if it is closed.
        wide = self.form.cleaned_data.get("etat") or self.form.cleaned_data.get("q")
        return super().filter_queryset(queryset if wide else queryset.ouvertes())

    def matching(self, demandes: DemandeQuerySet, name: str, typed: str) -> DemandeQuerySet:
        return demandes.chercher(typed)

    def in_state(self, demandes: DemandeQuerySet, name: str, etat: str) -> DemandeQuerySet:
        if etat == "a_traiter":
            return demandes.a_traiter()
        return demandes if etat == "toutes" else demandes.filter(etat=etat)
