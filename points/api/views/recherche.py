from typing import Any

from drf_spectacular.utils import OpenApiExample, extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from points.api.serializers.points import validated
from points.api.serializers.recherche import PointsTrouvesSerializer, RechercheSerializer
from points.models import Point
from points.services import recherche
from portal.accounts.roles import Droit
from portal.api.views import ApiViewSet

A_PROSPECT = {
    "code_postal": "84160",
    "code_insee": "84042",
    "voie": "1 RUE DE LA MER",
    "nom": "TEST",
    "hors_perimetre": True,
}


@extend_schema(tags=["points"])
class RechercheViewSet(ApiViewSet[Point]):
    queryset = Point.objects.none()
    serializer_class: Any = PointsTrouvesSerializer
    filter_backends = ()
    stateless_actions = {"rechercher"}
    droits = {"rechercher": Droit.CONSULTER_ENEDIS}

    @extend_schema(
        summary="Rechercher un point chez Enedis",
        description="Par SIRET, ou par la commune et un autre critère. Sans `hors_perimetre`, le "
        "nom et le SIRET ne trouvent que les points du fournisseur. Rien n’est ajouté au "
        "portefeuille. Les recherches d’un partenaire sont limitées par minute et par jour.",
        request=RechercheSerializer,
        examples=[OpenApiExample("Un prospect", A_PROSPECT, request_only=True)],
    )
    def rechercher(self, request: Request) -> Response:
        asked = validated(RechercheSerializer, request)
        criteres = recherche.criteres_of(**{name: value for name, value in asked.items() if value})
        found = recherche.rechercher(user=self.user, criteres=criteres)
        return Response(PointsTrouvesSerializer(found).data, headers={"Cache-Control": "no-store"})
