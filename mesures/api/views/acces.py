from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import OpenApiExample, OpenApiParameter, extend_schema
from rest_framework import status
from rest_framework.request import Request
from rest_framework.response import Response

from mesures.api.serializers import acces as serializers
from mesures.api.views.collectes import PRM
from mesures.models import ServiceAcces
from mesures.selectors.acces import of_point
from mesures.services import acces
from mesures.services.acces.besoins import KINDS
from points.api.serializers.points import validated
from points.models import Point
from portal.accounts.roles import Droit
from portal.api.views import ApiViewSet
from portal.jobs.models import Job

LOCATION = OpenApiParameter(
    "Location", str, OpenApiParameter.HEADER, description="Où suivre la commande.", response=[202]
)
STARTED = {202: serializers.CommandeServicesSerializer}
A_CURVE = OpenApiExample("Activer la courbe", {"types": ["CDC"]}, request_only=True)


@extend_schema(tags=["services d’accès"], parameters=[PRM])
class ServicesViewSet(ApiViewSet[ServiceAcces]):
    queryset = ServiceAcces.objects.none()
    serializer_class: Any = serializers.ServicesAccesSerializer
    filter_backends = ()
    stateless_actions = {"actualiser"}
    droits = {
        "lire": Droit.LIRE_POINTS,
        **dict.fromkeys(
            ["commander", "modifier", "arreter", "actualiser"], Droit.COLLECTER_MESURES
        ),
    }

    def point(self) -> Point:
        return Point.objects.get_for(self.user, self.kwargs["prm"])

    @extend_schema(
        summary="Lister les services d’accès d’un point",
        description="Tels qu’Enedis les a donnés en dernier, ceux en cours d’abord. Un partenaire "
        "ne voit que ceux qu’il a demandés.",
    )
    def lire(self, request: Request, prm: str) -> Response:
        return Response(self.get_serializer(of_point(self.user, self.point())).data)

    @extend_schema(summary="Demander à Enedis la liste des services d’accès", request=None)
    def actualiser(self, request: Request, prm: str) -> Response:
        acces.actualiser(user=self.user, point=self.point())
        return self.lire(request, prm)

    @extend_schema(
        summary="Commander ou prolonger des services d’accès",
        description="Un service déjà actif est repris, et prolongé s’il finit trop tôt : répéter "
        "la commande ne crée rien de plus. CDC active la collecte de la courbe d’un Linky.",
        request=serializers.NouveauxServicesSerializer,
        responses=STARTED,
        parameters=[LOCATION],
        examples=[A_CURVE],
    )
    def commander(self, request: Request, prm: str) -> Response:
        point, asked = self.point(), validated(serializers.NouveauxServicesSerializer, request)
        return self._started(acces.commander(user=self.user, point=point, **asked))

    @extend_schema(
        summary="Changer les fichiers que publient des services d’accès",
        request=serializers.OptionsServicesSerializer,
        responses=STARTED,
        parameters=[LOCATION],
    )
    def modifier(self, request: Request, prm: str) -> Response:
        point, asked = self.point(), validated(serializers.OptionsServicesSerializer, request)
        return self._started(acces.modifier_options(user=self.user, point=point, **asked))

    @extend_schema(
        summary="Arrêter des services d’accès",
        description="Aucune autorisation n’est requise.",
        request=serializers.ArretServicesSerializer,
        responses=STARTED,
        parameters=[LOCATION],
    )
    def arreter(self, request: Request, prm: str) -> Response:
        point, asked = self.point(), validated(serializers.ArretServicesSerializer, request)
        return self._started(acces.arreter(user=self.user, point=point, **asked))

    def _started(self, job: Job) -> Response:
        document = serializers.CommandeServicesSerializer(
            job, context={"request": self.request}
        ).data
        return Response(document, status.HTTP_202_ACCEPTED, headers={"Location": document["url"]})


@extend_schema(tags=["services d’accès"])
class CommandeServicesViewSet(ApiViewSet[Job]):
    queryset = Job.objects.none()
    serializer_class = serializers.CommandeServicesSerializer
    droits = {"retrieve": Droit.LIRE_POINTS}

    @extend_schema(summary="Suivre une commande de services d’accès")
    def retrieve(self, request: Request, id: int) -> Response:
        job = get_object_or_404(Job.objects.visible_to(self.user), kind__in=KINDS, pk=id)
        return Response(self.get_serializer(job).data)
