"""A point's TURPE study, the printable summaries, and the rankings by saving."""

from typing import Any

from django.db.models import DecimalField, ExpressionWrapper, F, QuerySet
from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import mixins, status
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse

from mesures import impression
from mesures.api.serializers import etudes as serializers
from mesures.api.views.collectes import PRM
from mesures.filters import EconomieFilters
from mesures.models import Economie
from mesures.selectors.turpe import economies, feuilles
from mesures.selectors.turpe.etudes import etudier
from mesures.services import classement
from points.models import Client, Point
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.api.pagination import Cursor
from portal.api.views import ApiViewSet
from portal.jobs.models import Job

CONFLICT: dict[Any, Any] = {
    (409, "application/problem+json"): {"$ref": "#/components/schemas/Probleme"}
}
DOCUMENT: dict[Any, Any] = {(200, "text/html"): OpenApiTypes.STR}
PRINTABLE = "Un seul fichier HTML, mis en page pour être imprimé en A4 ou en PDF."


def _client(user: User, data: Any) -> Client | None:
    asked = serializers.PerimetreSerializer(data=data)
    asked.is_valid(raise_exception=True)
    pk = asked.validated_data.get("client")
    return Client.objects.get_for(user, pk) if pk else None


def _document(found: feuilles.Feuilles) -> HttpResponse:
    disposition = f'attachment; filename="synthese-reseau-{paris.today()}.html"'
    return HttpResponse(impression.synthese(found), headers={"Content-Disposition": disposition})


@extend_schema(tags=["turpe"])
class EtudeViewSet(ApiViewSet[Economie]):
    queryset = Economie.objects.none()
    filter_backends = ()
    droits = dict.fromkeys(["etude", "synthese", "synthese_sites"], Droit.UTILISER_AUTORISATION)

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        """A client may accept HTML alone; errors stay problem documents."""
        return super().perform_content_negotiation(request, force or self.action != "etude")

    @extend_schema(
        summary="Chiffrer le TURPE d’un point et ses options",
        description="Les 365 derniers jours de mesures, aux prix d’aujourd’hui, en euros hors TVA. "
        "Répond 409 tant que le contrat ou les mesures manquent.",
        parameters=[PRM, serializers.EssaiQuerySerializer],
        responses={200: serializers.EtudeTurpeSerializer, **CONFLICT},
    )
    def etude(self, request: Request, prm: str) -> Response:
        point = Point.objects.get_for(self.user, prm)
        asked = serializers.EssaiQuerySerializer(data=request.query_params)
        asked.is_valid(raise_exception=True)
        site = etudier(self.user, point)
        context = {"etude": site.etude, "essai": asked.essai(site.etude)}
        return Response(serializers.EtudeTurpeSerializer(site, context=context).data)

    @extend_schema(
        summary="Éditer la synthèse d’un point",
        description=PRINTABLE,
        parameters=[PRM],
        responses=DOCUMENT | CONFLICT,
    )
    def synthese(self, request: Request, prm: str) -> HttpResponse:
        return _document(feuilles.of_point(self.user, Point.objects.get_for(self.user, prm)))

    @extend_schema(
        summary="Éditer la synthèse de plusieurs sites",
        description=f"{PRINTABLE} {feuilles.MAX_SITES} sites au plus.",
        parameters=[serializers.SyntheseQuerySerializer],
        responses=DOCUMENT | CONFLICT,
    )
    def synthese_sites(self, request: Request) -> HttpResponse:
        if client := _client(self.user, request.query_params):
            return _document(feuilles.of_client(self.user, client))
        return _document(feuilles.of_prms(self.user, request.query_params.getlist("prm")))


class ByRank(Cursor):
    ordering = "-rang"


@extend_schema(tags=["turpe"])
@extend_schema_view(
    list=extend_schema(
        summary="Lister les sites par économie décroissante",
        description="Tels que le dernier classement les a chiffrés.",
        parameters=[serializers.PerimetreSerializer],
    )
)
class EconomieViewSet(mixins.ListModelMixin, ApiViewSet[Economie]):
    queryset = Economie.objects.none()
    serializer_class = serializers.EconomieSerializer
    filterset_class = EconomieFilters
    pagination_class = ByRank
    droits = {"list": Droit.UTILISER_AUTORISATION}

    def get_queryset(self) -> QuerySet[Economie]:
        rows = economies.of_client(self.user, _client(self.user, self.request.query_params))
        # A cursor needs one unique value, and thousands of sites may save the same.
        rang = ExpressionWrapper(F("economie") * 10**14 + F("pk"), DecimalField())
        return rows.annotate(rang=rang)

    def paginate_queryset(self, queryset: Any) -> Any:
        page = super().paginate_queryset(queryset)
        economies.record_read(self.user, page or ())
        return page


@extend_schema(tags=["turpe"])
@extend_schema_view(retrieve=extend_schema(summary="Suivre un classement"))
class ClassementViewSet(mixins.RetrieveModelMixin, ApiViewSet[Job]):
    queryset = Job.objects.none()
    serializer_class = serializers.ClassementSerializer
    lookup_value_regex = "[0-9]{1,18}"
    droits = {"create": Droit.UTILISER_AUTORISATION, "retrieve": Droit.LIRE_POINTS}

    def get_queryset(self) -> QuerySet[Job]:
        return Job.objects.visible_to(self.user).filter(kind=economies.JOB_KIND)

    @extend_schema(
        summary="Classer les sites par économie, en tâche de fond",
        request=serializers.PerimetreSerializer,
        responses={202: serializers.ClassementSerializer},
    )
    def create(self, request: Request) -> Response:
        job = classement.classer(user=self.user, client=_client(self.user, request.data))
        headers = {"Location": reverse("api:classement-detail", [job.pk], request=request)}
        return Response(self.get_serializer(job).data, status.HTTP_202_ACCEPTED, headers=headers)
