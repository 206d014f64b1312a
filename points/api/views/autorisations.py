from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import (
    OpenApiExample,
    extend_schema,
    extend_schema_view,
)
from rest_framework import mixins, status
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse

from points.api.serializers.autorisations import (
    AutorisationSerializer,
    DeclarationSerializer,
    DepotSerializer,
    PreuveSerializer,
    RenouvellementSerializer,
    RevocationSerializer,
)
from points.api.serializers.points import EXAMPLE_PRM, validated
from points.filters import AutorisationApiFilters
from points.models import Autorisation
from points.services import autorisations, devis, preuves
from portal.accounts.roles import Droit
from portal.api.views import ApiViewSet
from portal.soap import sge

EXAMPLE = {
    "points": [EXAMPLE_PRM],
    "client_nom": "Camille Exemple",
    "portees": ["donnees_contractuelles", "mesures", "courbe"],
    "signee_le": "2025-09-01",
    "expire_le": "2035-08-31",
    "titulaire_depuis": "2019-06-15",
    "preuve_reference": "MANDAT-0042",
}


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
    filterset_class = AutorisationApiFilters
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
        quote = fields.pop("preparer_devis", None)
        return self._created(autorisations.declarer(user=self.user, **fields), quote)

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
        quote = fields.pop("preparer_devis", None)
        renewal = autorisations.renouveler(autorisation=old, user=self.user, **fields)
        return self._created(renewal, quote)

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
        responses={
            (200, type_mime): OpenApiTypes.BINARY
            for _, type_mime, _ in (*preuves.FORMATS, *preuves.RECORDINGS)
        },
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

    def _created(self, autorisation: Autorisation, quote: bool | None) -> Response:
        if quote or (quote is None and not sge.contract_problem()):
            devis.preparer(autorisation=autorisation, user=self.user, inconnus=bool(quote))
        location = reverse("api:autorisation-detail", [autorisation.pk], request=self.request)
        document = AutorisationSerializer(autorisation).data
        return Response(document, status.HTTP_201_CREATED, headers={"Location": location})
