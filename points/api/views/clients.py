from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import mixins, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse

from points.api.serializers.clients import (
    ClientSerializer,
    CoordonneesSerializer,
    FusionSerializer,
    ScissionSerializer,
)
from points.api.serializers.points import validated
from points.filters import ClientApiFilters
from points.models import Client
from points.selectors import clients as reading
from points.services import clients
from portal.accounts.roles import Droit
from portal.api.views import ApiViewSet


@extend_schema(tags=["clients"])
@extend_schema_view(list=extend_schema(summary="Lister les clients"))
class ClientViewSet(mixins.ListModelMixin, ApiViewSet[Client]):
    queryset = Client.objects.none()
    serializer_class = ClientSerializer
    filterset_class = ClientApiFilters
    lookup_value_regex = "[0-9]{1,18}"
    droits = {
        "list": Droit.LIRE_AUTORISATIONS,
        "retrieve": Droit.LIRE_AUTORISATIONS,
        "create": Droit.DECLARER_AUTORISATION,
        "partial_update": Droit.DECLARER_AUTORISATION,
        "fusionner": Droit.DECLARER_AUTORISATION,
        "scinder": Droit.DECLARER_AUTORISATION,
    }

    def get_queryset(self) -> QuerySet[Client]:
        return Client.objects.visible_to(self.user).select_related("organisation")

    def paginate_queryset(self, queryset: Any) -> Any:
        page = list(super().paginate_queryset(queryset) or [])
        self._prepare(page)
        return page

    @extend_schema(
        summary="Lire un client",
        description="Le numéro d’un client fusionné mène à celui qui reste : `id` diffère alors.",
    )
    def retrieve(self, request: Request, pk: str) -> Response:
        return self._answer(self._get(pk))

    @extend_schema(
        summary="Créer un client",
        description="Facultatif : une autorisation ou une demande trouve ou crée le sien.",
        request=CoordonneesSerializer,
        responses={201: ClientSerializer},
    )
    def create(self, request: Request) -> Response:
        fields = validated(CoordonneesSerializer, request)
        return self._created(clients.creer(user=self.user, **fields))

    @extend_schema(
        summary="Corriger la fiche d’un client",
        description="Ses autorisations gardent le nom sous lequel elles ont été données.",
        request=CoordonneesSerializer,
    )
    def partial_update(self, request: Request, pk: str) -> Response:
        client = self._get(pk)
        typed = CoordonneesSerializer(data=request.data, partial=True)
        typed.is_valid(raise_exception=True)
        return self._answer(clients.modifier(client=client, user=self.user, **typed.validated_data))

    @extend_schema(
        summary="Fusionner un doublon dans ce client",
        description="Réservé au fournisseur.",
        request=FusionSerializer,
    )
    @action(detail=True, methods=["post"])
    def fusionner(self, request: Request, pk: str) -> Response:
        clients.require_staff(self.user)
        client = self._get(pk)
        doublon = self._get(validated(FusionSerializer, request)["doublon"])
        return self._answer(clients.fusionner(client=client, doublon=doublon, user=self.user))

    @extend_schema(
        summary="Détacher des dossiers vers un nouveau client",
        description="Réservé au fournisseur. Une autorisation part avec ses renouvellements.",
        request=ScissionSerializer,
        responses={201: ClientSerializer},
    )
    @action(detail=True, methods=["post"])
    def scinder(self, request: Request, pk: str) -> Response:
        clients.require_staff(self.user)
        client = self._get(pk)
        fields = validated(ScissionSerializer, request)
        choisis = {name: fields.pop(name) for name in ("autorisations", "demandes")}
        new = clients.scinder(client=client, user=self.user, choisis=choisis, **fields)
        return self._created(new)

    def _get(self, pk: str | int) -> Client:
        self.user.require(Droit.LIRE_AUTORISATIONS)
        return Client.objects.get_for(self.user, int(pk))

    def _prepare(self, found: list[Any]) -> None:
        reading.add_ids(found)
        reading.noter_lecture(self.user, found)

    def _answer(self, client: Client, **options: Any) -> Response:
        self._prepare([client])
        return Response(ClientSerializer(client).data, **options)

    def _created(self, client: Client) -> Response:
        location = reverse("api:client-detail", [client.pk], request=self.request)
        return self._answer(client, status=status.HTTP_201_CREATED, headers={"Location": location})
