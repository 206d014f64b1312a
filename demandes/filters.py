"""The filters of the list page and of the API."""

from decimal import Decimal
from typing import Any

import django_filters
from django.db.models import QuerySet
from django_filters import rest_framework as filters

from demandes.etats import Etat
from demandes.models import DemandeQuerySet
from demandes.selectors import files
from points.models import Client
from portal import identifiers
from portal.accounts.models import User
from portal.api.filters import ModifieDepuisFilterSet
from portal.ui.forms import FrenchDateFilter


class FacturationApiFilters(ModifieDepuisFilterSet):
    effet_du = filters.DateFilter("date_effet", "gte", help_text="Date d’effet, au plus tôt.")
    effet_au = filters.DateFilter("date_effet", "lte", help_text="Date d’effet, au plus tard.")
    pce = filters.CharFilter(method="of_pce")
    client = filters.NumberFilter(method="of_client", help_text="L’identifiant du client.")

    def of_pce(self, demandes: DemandeQuerySet, name: str, typed: str) -> DemandeQuerySet:
        return demandes.filter(pce=identifiers.compact(typed))

    def of_client(self, demandes: DemandeQuerySet, name: str, pk: Decimal) -> DemandeQuerySet:
        client = Client.objects.numbered(int(pk))
        return demandes.filter(fiche_client=client) if client else demandes.none()


_DATE = "La date d’effet, sinon celle du rendez-vous, sinon la date demandée"


class DemandeApiFilters(FacturationApiFilters):
    etat = filters.MultipleChoiceFilter(choices=Etat.choices, distinct=False)
    numero = filters.CharFilter(help_text="Le numéro donné par OMEGA.")
    reference = filters.CharFilter(method="of_reference", help_text="La `reference_envoyee`.")
    a_traiter = filters.BooleanFilter(method="pressing", help_text="Attend une personne.")
    du = filters.DateFilter("date_applicable", "gte", help_text=f"{_DATE}, au plus tôt.")
    au = filters.DateFilter("date_applicable", "lte", help_text=f"{_DATE}, au plus tard.")

    def of_reference(self, demandes: DemandeQuerySet, name: str, typed: str) -> DemandeQuerySet:
        return demandes.de_reference(typed)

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
        choices=[
            ("pour_moi", "À traiter par moi"),
            ("a_traiter", "À traiter"),
            ("toutes", "Toutes"),
            (
                "À faire",
                [(each.cle, each.titre) for each in files.FILES if each.cle not in Etat.values],
            ),
            ("État", Etat.choices),
        ],
        method="in_state",
    )
    responsable = django_filters.ModelChoiceFilter(
        label="Responsable", queryset=_colleagues, empty_label="Tout le monde"
    )
    du = FrenchDateFilter("date_applicable", "gte", label="Changement du")
    au = FrenchDateFilter("date_applicable", "lte", label="Au")

    def filter_queryset(self, queryset: DemandeQuerySet) -> DemandeQuerySet:
        # Someone looking for one request wants it even if it is closed.
        wide = any(self.form.cleaned_data.get(name) for name in ("etat", "q"))
        return super().filter_queryset(queryset if wide else queryset.ouvertes())

    def matching(self, demandes: DemandeQuerySet, name: str, typed: str) -> DemandeQuerySet:
        return demandes.chercher(typed)

    def in_state(self, demandes: DemandeQuerySet, name: str, etat: str) -> DemandeQuerySet:
        if etat == "a_traiter":
            return demandes.a_traiter()
        if etat == "pour_moi":
            return demandes & files.a_traiter_par(self.request.user)
        if etat in files.PAR_CLE and etat not in Etat.values:
            return files.PAR_CLE[etat].parmi(demandes)
        return demandes if etat == "toutes" else demandes.filter(etat=etat)


class FacturationFilters(django_filters.FilterSet):
    q = django_filters.CharFilter(label="Client, PCE ou numéro", method="matching")
    du = FrenchDateFilter("date_applicable", "gte", label="Effet du")
    au = FrenchDateFilter("date_applicable", "lte", label="Au")

    def matching(self, demandes: DemandeQuerySet, name: str, typed: str) -> DemandeQuerySet:
        return demandes.chercher(typed)
