from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django_filters import rest_framework as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import (
    OpenApiExample,
    extend_schema,
    extend_schema_field,
    extend_schema_view,
)
from rest_framework import mixins, serializers, status
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse

from points import autorisations, declaration, preuves
from points.api.serializers import EXAMPLE_PRM, validated
from points.filters import AutorisationFilters
from points.models import Autorisation, Portee, Preuve, Statut, TypeClient
from portal import identifiers
from portal.accounts.roles import Droit
from portal.api.filters import ModifieDepuisFilterSet
from portal.api.views import ApiViewSet

EXAMPLE = {
    "points": [EXAMPLE_PRM],
    "client_nom": "Camille Exemple",
    "portees": ["donnees_contractuelles", "mesures", "courbe"],
    "signee_le": "2025-09-01",
    "expire_le": "2035-08-31",
    "titulaire_depuis": "2019-06-15",
    "preuve_reference": "MANDAT-0042",
}


class PreuveSerializer(serializers.ModelSerializer[Preuve]):
    class Meta:
        model = Preuve
        fields = ["nom_fichier", "type_mime", "taille", "sha256", "ajoutee_le"]


class AutorisationSerializer(serializers.ModelSerializer[Autorisation]):
    statut = serializers.ChoiceField(Statut.choices, read_only=True)
    points = serializers.ListField(child=serializers.CharField(), source="identifiants")
    organisation = serializers.CharField()
    preuve = PreuveSerializer(allow_null=True, read_only=True)
    remplacee_par = serializers.IntegerField(
        source="remplacee_par.pk", allow_null=True, read_only=True
    )

    class Meta:
        model = Autorisation
        fields = [
            "id",
            "statut",
            "points",
            "client_type",
            "client_nom",
            "client_siret",
            "signataire",
            "portees",
            "signee_le",
            "expire_le",
            "titulaire_depuis",
            "preuve_reference",
            "preuve",
            "organisation",
            "creee_le",
            "modifie_le",
            "revoquee_le",
            "motif_revocation",
            "saisie_erronee",
            "remplace",
            "remplacee_le",
            "remplacee_par",
        ]


class DeclarationSerializer(serializers.Serializer[None]):
    points = serializers.ListField(
        child=serializers.CharField(),
        min_length=1,
        max_length=declaration.MAX_POINTS,
        help_text="PRM ou PCE, connus du portail ou non.",
    )
    client_nom = serializers.CharField(max_length=declaration.MAX_TEXT)
    portees = serializers.ListField(child=serializers.ChoiceField(Portee.choices), min_length=1)
    signee_le = serializers.DateField()
    expire_le = serializers.DateField(help_text="Dernier jour de validité.")
    titulaire_depuis = serializers.DateField(help_text="Rien d’antérieur n’est montré.")
    preuve_reference = serializers.CharField(max_length=declaration.MAX_TEXT)
    client_type = serializers.ChoiceField(
        TypeClient.choices, required=False, help_text="Par défaut, selon la présence d’un SIRET."
    )
    client_siret = serializers.CharField(required=False, allow_blank=True, max_length=40)
    signataire = serializers.CharField(
        required=False, allow_blank=True, max_length=declaration.MAX_TEXT
    )


class RenouvellementSerializer(DeclarationSerializer):
    """Ce qui est omis est repris de l’autorisation renouvelée."""

    def get_fields(self) -> dict[str, Any]:
        fields = super().get_fields()
        for name in ("points", *autorisations.CARRIED_OVER):
            fields[name].required = False
        return fields


class RevocationSerializer(serializers.Serializer[None]):
    motif = serializers.CharField(
        required=False, allow_blank=True, max_length=autorisations.MAX_MOTIF
    )
    saisie_erronee = serializers.BooleanField(
        required=False, help_text="L’autorisation n’aurait jamais dû être enregistrée."
    )


@extend_schema_field(OpenApiTypes.BINARY)
class BinaryField(serializers.FileField):
    pass


class DepotSerializer(serializers.Serializer[None]):
    fichier = BinaryField(help_text="PDF, JPEG, PNG, WebP, TIFF ou HEIC.")


class Filters(AutorisationFilters, ModifieDepuisFilterSet):
    point = filters.CharFilter(label="PRM ou PCE", method="by_point")

    def by_point(self, found: QuerySet[Autorisation], _: str, typed: str) -> QuerySet[Autorisation]:
        return found.filter(points__identifiant=identifiers.compact(typed))


@extend_schema(tags=["autorisations"])
@extend_schema_view(
    list=extend_schema(summary="Lister les autorisations"),
    retrieve=extend_schema(summary="Lire une autorisation"),
)
class AutorisationViewSet(
    mixins.ListModelMixin, mixins.RetrieveModelMixin, ApiViewSet[Autorisation]
):
    queryset = Autorisation.objects.none()
    serializer_class = AutorisationSerializer
    filterset_class = Filters
    lookup_value_regex = "[0-9]{1,18}"
    droits = {
        "list": Droit.LIRE_AUTORISATIONS,
        "retrieve": Droit.LIRE_AUTORISATIONS,
        "preuve": Droit.LIRE_AUTORISATIONS,
        "create": Droit.DECLARER_AUTORISATION,
        "renouveler": Droit.DECLARER_AUTORISATION,
        "joindre": Droit.DECLARER_AUTORISATION,
        "revoquer": Droit.REVOQUER_AUTORISATION,
    }

    def get_queryset(self) -> QuerySet[Autorisation]:
        visible = Autorisation.objects.visible_to(self.user)
        return visible.select_related("organisation", "remplacee_par").prefetch_related(
            "points", "preuve"
        )

    @extend_schema(
        summary="Déclarer l’autorisation d’un client",
        request=DeclarationSerializer,
        responses={201: AutorisationSerializer},
        examples=[OpenApiExample("Un particulier", EXAMPLE, request_only=True)],
    )
    def create(self, request: Request) -> Response:
        fields = validated(DeclarationSerializer, request)
        return self._created(autorisations.declarer(user=self.user, **fields))

    @extend_schema(
        summary="Renouveler une autorisation",
        description="Crée une autorisation qui remplace aussitôt celle-ci.",
        request=RenouvellementSerializer,
        responses={201: AutorisationSerializer},
    )
    @action(detail=True, methods=["post"])
    def renouveler(self, request: Request, pk: str) -> Response:
        old = Autorisation.objects.get_for(self.user, int(pk))
        fields = validated(RenouvellementSerializer, request)
        return self._created(autorisations.renouveler(autorisation=old, user=self.user, **fields))

    @extend_schema(
        summary="Révoquer une autorisation",
        description="L’effet est immédiat. Une seconde révocation ne change rien.",
        request=RevocationSerializer,
    )
    @action(detail=True, methods=["post"])
    def revoquer(self, request: Request, pk: str) -> Response:
        autorisation = Autorisation.objects.get_for(self.user, int(pk))
        fields = validated(RevocationSerializer, request)
        revoked = autorisations.revoquer(autorisation=autorisation, user=self.user, **fields)
        return Response(AutorisationSerializer(revoked).data)

    @extend_schema(
        summary="Télécharger la preuve",
        responses={(200, type_mime): OpenApiTypes.BINARY for _, type_mime, _ in preuves.FORMATS},
    )
    @action(detail=True, parser_classes=[MultiPartParser])
    def preuve(self, request: Request, pk: str) -> HttpResponse:
        return preuves.telecharger(autorisation_id=int(pk), user=self.user)

    @extend_schema(
        summary="Joindre la preuve",
        description="Une seule par autorisation : elle ne se remplace pas.",
        request=DepotSerializer,
        responses={201: PreuveSerializer},
    )
    @preuve.mapping.post
    def joindre(self, request: Request, pk: str) -> Response:
        autorisation = Autorisation.objects.get_for(self.user, int(pk))
        fields = validated(DepotSerializer, request)
        preuve = preuves.joindre(autorisation=autorisation, user=self.user, **fields)
        return Response(PreuveSerializer(preuve).data, status.HTTP_201_CREATED)

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        # A client that asks for application/pdf must get the file, not a 406.
        return super().perform_content_negotiation(request, force or self.action == "preuve")

    def _created(self, autorisation: Autorisation) -> Response:
        location = reverse("api:autorisation-detail", [autorisation.pk], request=self.request)
        document = AutorisationSerializer(autorisation).data
        return Response(document, status.HTTP_201_CREATED, headers={"Location": location})
