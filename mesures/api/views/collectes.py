from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import (
    OpenApiExample,
    OpenApiParameter,
    extend_schema,
    extend_schema_view,
)
from rest_framework import mixins, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from mesures import access
from mesures.api.serializers import collectes as serializers
from mesures.collection import planning
from mesures.filters import CollecteFilters
from mesures.models import Collecte, Suivi
from mesures.selectors import results
from mesures.services import collectes, suivi
from points.models import Point
from portal import identifiers
from portal.accounts.roles import Droit
from portal.api.views import ApiViewSet

PRM = OpenApiParameter("prm", str, OpenApiParameter.PATH, pattern=identifiers.PRM.pattern)
LOCATION = OpenApiParameter(
    "Location", str, OpenApiParameter.HEADER, description="Où suivre la collecte.", response=[202]
)
STARTED = {202: serializers.CollecteSerializer}
A_WEEK_OF_CURVE = OpenApiExample(
    "Une semaine de courbe",
    {"type": "COURBE", "grandeur": "PA", "debut": "2026-01-05", "fin": "2026-01-12"},
    request_only=True,
)
A_SAMPLE = OpenApiExample(
    "Une demi-heure de courbe",
    {
        "results": [
            {
                "debut": "2026-01-05T00:00:00+01:00",
                "fin": "2026-01-05T00:30:00+01:00",
                "valeur": 512,
                "unite": "W",
                "grandeur": "PA",
                "qualite": {"n": "B", "tc": None, "iv": "0", "ec": "0", "libelle": "Brute"},
            }
        ],
        "next": None,
    },
    response_only=True,
)


@extend_schema(tags=["mesures"])
@extend_schema_view(
    list=extend_schema(summary="Lister les collectes"),
    retrieve=extend_schema(summary="Suivre une collecte"),
)
class CollecteViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, ApiViewSet[Collecte]):
    queryset = Collecte.objects.none()
    serializer_class = serializers.CollecteSerializer
    filterset_class = CollecteFilters
    droits = {
        "list": Droit.LIRE_POINTS,
        "retrieve": Droit.LIRE_POINTS,
        "annuler": Droit.COLLECTER_MESURES,
    }

    def get_queryset(self) -> QuerySet[Collecte]:
        return Collecte.objects.visible_to(self.user).detailed()

    @extend_schema(
        summary="Annuler une collecte",
        description="Ce qui est déjà reçu reste enregistré. Une collecte en cours s’arrête avant "
        "son prochain appel ; une collecte finie répond 409.",
        request=None,
    )
    @action(detail=True, methods=["post"])
    def annuler(self, request: Request, pk: str) -> Response:
        collecte = collectes.annuler(user=self.user, collecte=self.get_object())
        return Response(self.get_serializer(collecte).data)


@extend_schema(tags=["mesures"], parameters=[PRM])
class PointMesuresViewSet(ApiViewSet[Collecte]):
    queryset = Collecte.objects.none()
    serializer_class = serializers.CollecteSerializer
    filter_backends = ()
    droits = {
        "list": Droit.LIRE_POINTS,
        "mesures": Droit.LIRE_POINTS,
        "suivi": Droit.LIRE_POINTS,
        **dict.fromkeys(["collecter", "historique", "offre", "suivre"], Droit.COLLECTER_MESURES),
    }

    def point(self) -> Point:
        return Point.objects.get_for(self.user, self.kwargs["prm"])

    @extend_schema(summary="Lister les collectes d’un point")
    def list(self, request: Request, prm: str) -> Response:
        collectes = Collecte.objects.visible_to(self.user).filter(point=self.point()).detailed()
        page = self.paginate_queryset(collectes)
        return self.get_paginated_response(self.get_serializer(page, many=True).data)

    @extend_schema(
        summary="Collecter une série sur une période",
        description="Une période qui remonte trop loin est raccourcie, et `avis` le dit. Ce "
        "qu’Enedis refuserait est refusé ici même, avec son code dans `code_operateur`.",
        request=serializers.NouvelleCollecteSerializer,
        responses=STARTED,
        parameters=[LOCATION],
        examples=[A_WEEK_OF_CURVE],
    )
    def collecter(self, request: Request, prm: str) -> Response:
        point = self.point()
        asked = serializers.NouvelleCollecteSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        collecte = collectes.collecter(
            user=self.user,
            point=point,
            key=asked.key,
            periode=asked.periode,
            cadre_acces=asked.validated_data.get("cadre_acces", ""),
        )
        return self._started(collecte)

    @extend_schema(
        summary="Collecter tout l’historique",
        description="Toutes les séries du point, sur 24 ou 36 mois, sauf les jours déjà complets.",
        request=None,
        responses=STARTED,
        parameters=[LOCATION],
    )
    def historique(self, request: Request, prm: str) -> Response:
        return self._started(collectes.collecter_historique(user=self.user, point=self.point()))

    @extend_schema(
        summary="Lister les séries que l’on peut collecter sur un point",
        responses=serializers.OffreSerializer,
    )
    def offre(self, request: Request, prm: str) -> Response:
        keys = planning.available(self.user, self.point())
        return Response({"results": [vars(key) for key in keys], "next": None})

    @extend_schema(
        summary="Lire les mesures enregistrées",
        description="De la plus ancienne à la plus récente, dans les unités d’Enedis, et jamais "
        "avant `titulaire_depuis`.",
        parameters=[serializers.MesuresQuerySerializer],
        responses=serializers.PageDeMesuresSerializer,
        examples=[A_SAMPLE],
    )
    def mesures(self, request: Request, prm: str) -> Response:
        point = self.point()
        asked = serializers.MesuresQuerySerializer(data=request.query_params)
        asked.is_valid(raise_exception=True)
        reading = access.reading(self.user, point, asked.key)
        cursor = asked.validated_data.get("curseur")
        start = results.Position.parse(cursor) if cursor else None
        found, rest = results.page(reading, asked.periode, start, asked.validated_data["limite"])
        reading.record(debut=str(asked.periode.debut), fin=str(asked.periode.fin))
        following = rest and replace_query_param(request.build_absolute_uri(), "curseur", str(rest))
        return Response({"results": found, "next": following})

    @extend_schema(summary="Savoir si un point est suivi", responses=serializers.SuiviSerializer)
    def suivi(self, request: Request, prm: str) -> Response:
        return _suivi_response(suivi.current(self.user, self.point()))

    @extend_schema(
        summary="Suivre un point, ou cesser de le suivre",
        description="Un point suivi est collecté chaque nuit, tant qu’une autorisation le couvre.",
        request=serializers.SuiviSerializer,
        responses=serializers.SuiviSerializer,
    )
    def suivre(self, request: Request, prm: str) -> Response:
        point = self.point()
        asked = serializers.SuiviSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        return _suivi_response(suivi.suivre(user=self.user, point=point, **asked.validated_data))

    def _started(self, collecte: Collecte) -> Response:
        document = self.get_serializer(Collecte.objects.detailed().get(pk=collecte.pk)).data
        return Response(document, status.HTTP_202_ACCEPTED, headers={"Location": document["url"]})


def _suivi_response(found: Suivi | None) -> Response:
    state: dict[str, Any] = {
        "actif": bool(found and found.actif),
        "par_fichiers": bool(found and found.par_fichiers),
        "prochain_le": found.prochain_le if found and found.actif else None,
        "motif_arret": found.motif_arret if found else "",
    }
    return Response(serializers.SuiviSerializer(state).data)
