"""The network tariff as a calculator: no point, no authorisation, nothing stored."""

from typing import Any

from drf_spectacular.utils import OpenApiExample, extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from mesures.api.serializers import turpe as serializers
from mesures.models.turpe import GrilleTurpe
from mesures.selectors.turpe.bareme import bareme
from portal.accounts.roles import Droit
from portal.api.views import ApiViewSet

A_MONTH = OpenApiExample(
    "Un mois d’un atelier",
    {
        "formule": "BTSUPCU4",
        "debut": "2026-11-01",
        "fin": "2026-12-01",
        "puissances": {"HPH": 60, "HCH": 60, "HPB": 80, "HCB": 100},
        "energies_kwh": {"HPH": 12_000, "HCH": 3_000},
        "heures_depassement": 2,
    },
    request_only=True,
)


@extend_schema(tags=["turpe"])
class TurpeViewSet(ApiViewSet[Any]):
    queryset = GrilleTurpe.objects.none()
    filter_backends = ()
    droits = dict.fromkeys(["calculer", "grilles"], Droit.LIRE_POINTS)
    stateless_actions = {"calculer"}

    @extend_schema(
        summary="Chiffrer le TURPE d’une période",
        description="En euros hors TVA, ligne à ligne comme une facture. Rien n’est enregistré.",
        request=serializers.CalculTurpeSerializer,
        responses=serializers.CoutTurpeSerializer,
        examples=[A_MONTH],
    )
    def calculer(self, request: Request) -> Response:
        asked = serializers.CalculTurpeSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        return Response(serializers.CoutTurpeSerializer(asked.cout(bareme())).data)

    @extend_schema(
        summary="Lister les grilles du TURPE et leurs sources",
        responses=serializers.CoefficientsTurpeSerializer(many=True),
    )
    def grilles(self, request: Request) -> Response:
        results = serializers.CoefficientsTurpeSerializer(bareme().grilles, many=True).data
        return Response({"results": results, "next": None})
