from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import mixins, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from mesures.api.serializers import commandes as serializers
from mesures.api.views.fichiers import LOCATION, JobFilters
from mesures.models import Commande
from mesures.selectors import commandes
from mesures.services.commandes import ordering
from points.models import Client
from portal.accounts.roles import Droit
from portal.api.views import ApiViewSet

STARTED = {202: serializers.CommandeSerializer}


@extend_schema(tags=["fichiers"])
@extend_schema_view(
    list=extend_schema(summary="Lister les commandes groupées"),
    retrieve=extend_schema(summary="Suivre une commande groupée"),
)
class CommandeViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, ApiViewSet[Commande]):
    queryset = Commande.objects.none()
    serializer_class = serializers.CommandeSerializer
    filterset_class = JobFilters
    droits = dict.fromkeys(
        ["list", "retrieve", "create", "historiques", "relancer"], Droit.CHARGER_FICHIERS
    )

    def get_queryset(self) -> QuerySet[Commande]:
        visible = Commande.objects.visible_to(self.user)
        return visible.select_related("job").prefetch_related("affaires")

    def get_serializer(self, *args: Any, **kwargs: Any) -> Any:
        if args:
            commandes.count(args[0] if kwargs.get("many") else [args[0]])
        return super().get_serializer(*args, **kwargs)

    @extend_schema(
        summary="Commander l’historique de nombreux points",
        description="Enedis répond par des fichiers, sous 72 heures. Les points qu’aucune "
        "autorisation ne couvre sont laissés de côté. Rien n’est jamais renvoyé d’office.",
        request=serializers.NouvelleCommandeSerializer,
        responses=STARTED,
        parameters=[LOCATION],
    )
    def create(self, request: Request) -> Response:
        asked = serializers.NouvelleCommandeSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        fields = dict(asked.validated_data)
        prms = fields.pop("prms", [])
        if client := fields.pop("client", None):
            prms += commandes.prms_of(self.user, Client.objects.get_for(self.user, client))
        return self._started(ordering.commander(user=self.user, prms=prms, **fields))

    @extend_schema(
        summary="Lister ce qui est arrivé et ce qui manque, point par point",
        parameters=[serializers.LignesQuerySerializer],
        responses=serializers.LigneCommandeSerializer(many=True),
    )
    @action(detail=True, filter_backends=[])
    def historiques(self, request: Request, pk: str) -> Response:
        lignes = commandes.lignes(self.get_object())
        asked = serializers.LignesQuerySerializer(data=request.query_params)
        asked.is_valid(raise_exception=True)
        page = self.paginate_queryset(lignes.filter(**asked.validated_data))
        return self.get_paginated_response(
            serializers.LigneCommandeSerializer(page, many=True).data
        )

    @extend_schema(
        summary="Commander à nouveau ce qui manque",
        description="Ouvre une autre commande, une seule fois.",
        request=None,
        responses=STARTED,
        parameters=[LOCATION],
    )
    @action(detail=True, methods=["post"])
    def relancer(self, request: Request, pk: str) -> Response:
        return self._started(ordering.relancer(user=self.user, commande=self.get_object()))

    def _started(self, commande: Commande) -> Response:
        document = self.get_serializer(commande).data
        return Response(document, status.HTTP_202_ACCEPTED, headers={"Location": document["url"]})
