from typing import Any

from django.db.models import QuerySet
from django_filters import rest_framework as filters
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_view
from rest_framework import mixins, status
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from mesures.api.serializers import fichiers as serializers
from mesures.models import Fichier
from mesures.services.fichiers import reception
from portal.accounts.roles import Droit
from portal.api.filters import InstantFilter, ModifieDepuisFilterSet
from portal.api.views import ApiViewSet
from portal.jobs.models import Etat

LOCATION = OpenApiParameter(
    "Location", str, OpenApiParameter.HEADER, description="Où suivre son état.", response=[202]
)


class JobFilters(ModifieDepuisFilterSet):
    etat = filters.ChoiceFilter("job__etat", choices=Etat.choices)
    modifie_depuis = InstantFilter(
        "job__modifie_le", "gte", **ModifieDepuisFilterSet.base_filters["modifie_depuis"].extra
    )


class FichierApiFilters(JobFilters):
    flux = filters.CharFilter(lookup_expr="istartswith", help_text="R63 trouve aussi R63A et R63B.")


@extend_schema(tags=["fichiers"])
@extend_schema_view(
    list=extend_schema(summary="Lister les fichiers reçus d’Enedis"),
    retrieve=extend_schema(summary="Suivre le chargement d’un fichier, et lire son rapport"),
)
class FichierViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, ApiViewSet[Fichier]):
    queryset = Fichier.objects.none()
    filterset_class = FichierApiFilters
    parser_classes = [MultiPartParser]
    droits = dict.fromkeys(
        ["list", "retrieve", "create", "ecarts", "recharger"], Droit.CHARGER_FICHIERS
    )

    def get_queryset(self) -> QuerySet[Fichier]:
        return Fichier.objects.visible_to(self.user).select_related("job", "affaire")

    def get_serializer_class(self) -> type[serializers.FichierSerializer]:
        return (
            serializers.FichierSerializer
            if self.action == "list"
            else serializers.RapportSerializer
        )

    @extend_schema(
        summary="Déposer un fichier publié par Enedis",
        description="Seul ce qu’une autorisation couvre est enregistré ; le rapport nomme le "
        "reste. Un fichier illisible donne l’état `echouee`, avec sa cause dans `code`.",
        request=serializers.NouveauFichierSerializer,
        responses={202: serializers.RapportSerializer},
        parameters=[LOCATION],
    )
    def create(self, request: Request) -> Response:
        reception.require_announced_size(request.META.get("CONTENT_LENGTH", ""))
        sent = serializers.NouveauFichierSerializer(data=request.data)
        sent.is_valid(raise_exception=True)
        file, prm = sent.validated_data["fichier"], sent.validated_data.get("prm", "")
        return self._started(reception.deposer(user=self.user, file=file, nom=file.name, prm=prm))

    @extend_schema(
        summary="Lister ce qui n’a pas été chargé", responses=serializers.EcartSerializer(many=True)
    )
    @action(detail=True, filter_backends=[])
    def ecarts(self, request: Request, pk: str) -> Response:
        rapport: QuerySet[Any] = self.get_object().rapport()
        page: Any = self.paginate_queryset(rapport)
        return self.get_paginated_response(serializers.EcartSerializer(page, many=True).data)

    @extend_schema(
        summary="Recharger ce qui a été gardé d’un fichier",
        description="Après avoir déclaré l’autorisation ou ajouté la clé qui manquait.",
        request=None,
        responses={202: serializers.RapportSerializer},
        parameters=[LOCATION],
    )
    @action(detail=True, methods=["post"])
    def recharger(self, request: Request, pk: str) -> Response:
        return self._started(reception.recharger(user=self.user, fichier=self.get_object()))

    def _started(self, fichier: Fichier) -> Response:
        document = self.get_serializer(fichier).data
        return Response(document, status.HTTP_202_ACCEPTED, headers={"Location": document["url"]})
