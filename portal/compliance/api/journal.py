import datetime as dt
from typing import Any

from django import forms
from django_filters import rest_framework as filters
from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_view
from rest_framework import mixins, serializers

from portal import paris
from portal.accounts.roles import Droit
from portal.api.filters import InstantFilter
from portal.api.pagination import Cursor
from portal.api.views import ApiViewSet
from portal.audit.context import Canal
from portal.audit.models import Echange, Evenement
from portal.compliance.entries import NEWEST_FIRST, Entries, about_point, entries
from portal.ui.forms import FrenchDateFilter


class IdFilter(filters.NumberFilter):
    field_class = forms.IntegerField


class JournalFilter(filters.FilterSet):
    point = filters.CharFilter(method="by_point", help_text="PRM ou PCE.")
    utilisateur = filters.CharFilter(
        "user__username", "iexact", help_text="Identifiant de l’auteur."
    )
    organisation = IdFilter("organisation_id", help_text="Numéro de l’organisation de l’auteur.")
    autorisation = IdFilter("autorisation_id", help_text="Numéro de l’autorisation.")
    action = filters.CharFilter(help_text="Par exemple `soap.appel`.")
    canal = filters.ChoiceFilter(choices=Canal.choices)
    request_id = filters.CharFilter(help_text="Valeur de l’en-tête `X-Request-ID`.")
    debut = FrenchDateFilter(method="by_day", help_text="Premier jour, heure de Paris.")
    fin = FrenchDateFilter(method="by_day", help_text="Jour de fin, exclu.")
    modifie_depuis = InstantFilter(
        "horodatage", "gte", help_text="Ne garde que ce qui a été écrit depuis cet instant."
    )

    def by_point(self, queryset: Entries, _: str, typed: str) -> Entries:
        return about_point(queryset, typed)

    def by_day(self, queryset: Entries, name: str, day: dt.date) -> Entries:
        lookup = "horodatage__gte" if name == "debut" else "horodatage__lt"
        return queryset.filter(**{lookup: paris.midnight(day)})


class EchangeSerializer(serializers.ModelSerializer[Echange]):
    class Meta:
        model = Echange
        fields = ["operateur", "operation", "issue", "statut_http", "code", "duree_ms"]
        read_only_fields = fields


class EvenementSerializer(serializers.ModelSerializer[Evenement]):
    libelle = serializers.CharField(read_only=True)
    utilisateur = serializers.CharField(source="user.username", allow_null=True, read_only=True)
    organisation_nom = serializers.CharField(
        source="organisation.nom", allow_null=True, read_only=True
    )
    autorisation = serializers.IntegerField(
        source="autorisation_id", allow_null=True, read_only=True
    )
    details = serializers.DictField(read_only=True, help_text="Identifiants, dates et codes.")
    echange = EchangeSerializer(
        allow_null=True, read_only=True, help_text="L’issue, pour un appel à un opérateur."
    )

    class Meta:
        model = Evenement
        fields = [
            "id",
            "horodatage",
            "action",
            "libelle",
            "utilisateur",
            "organisation",
            "organisation_nom",
            "canal",
            "request_id",
            "point",
            "autorisation",
            "portee",
            "objet",
            "details",
            "echange",
        ]
        read_only_fields = fields


class ByTime(Cursor):
    ordering: Any = NEWEST_FIRST


_CALL = OpenApiExample(
    "Appel sous autorisation",
    {
        "id": 4812,
        "horodatage": "2026-03-02T09:14:07.120000+01:00",
        "action": "soap.appel",
        "libelle": "Appel à un opérateur",
        "utilisateur": "conseiller",
        "organisation": 1,
        "organisation_nom": "Fournisseur",
        "canal": "web",
        "request_id": "5f0c1b6e0d2a4c5f9a3e7b8c1d2e3f40",
        "point": "09111642617347",
        "autorisation": 12,
        "portee": "donnees_contractuelles",
        "objet": "",
        "details": {"operateur": "SGE", "operation": "consulterDonneesTechniquesContractuelles"},
        "echange": {
            "operateur": "SGE",
            "operation": "consulterDonneesTechniquesContractuelles",
            "issue": "succes",
            "statut_http": 200,
            "code": "",
            "duree_ms": 412,
        },
    },
)


@extend_schema_view(
    list=extend_schema(summary="Lire le journal, du plus récent au plus ancien", examples=[_CALL]),
    retrieve=extend_schema(summary="Lire une entrée du journal", examples=[_CALL]),
)
class JournalViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, ApiViewSet[Evenement]):
    """Réservé aux auditeurs et administrateurs du fournisseur."""

    droits = {"list": Droit.LIRE_JOURNAL, "retrieve": Droit.LIRE_JOURNAL}
    queryset = Evenement.objects.none()
    serializer_class = EvenementSerializer
    filterset_class = JournalFilter
    pagination_class = ByTime
    lookup_value_regex = "[0-9]+"

    def get_queryset(self) -> Entries:
        return entries(self.user)
