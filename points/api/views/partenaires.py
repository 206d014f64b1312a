"""A gestionnaire's decisions on what partners declare."""

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import mixins
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from points.api.serializers.autorisations import AutorisationSerializer
from points.api.serializers.partenaires import ConflitSerializer, RefusSerializer
from points.api.serializers.points import validated
from points.filters import ConflitApiFilters
from points.models import Autorisation, Conflit
from points.selectors import partenaires
from points.services import conflits, validation
from portal.accounts.roles import Droit
from portal.api.views import ApiViewSet


@extend_schema(tags=["autorisations"])
class ValidationViewSet(ApiViewSet[Autorisation]):
    queryset = Autorisation.objects.none()
    serializer_class = AutorisationSerializer
    lookup_value_regex = "[0-9]{1,18}"
    droits = dict.fromkeys(["valider", "refuser"], Droit.VALIDER_AUTORISATION)

    @extend_schema(
        summary="Valider la déclaration d’un partenaire",
        description="Sa preuve doit être jointe. Une seconde validation ne change rien.",
        request=None,
    )
    @action(detail=True, methods=["post"])
    def valider(self, request: Request, pk: str) -> Response:
        pending = Autorisation.objects.get_for(self.user, int(pk))
        accepted = validation.valider(autorisation=pending, user=self.user)
        return Response(self.get_serializer(accepted).data)

    @extend_schema(
        summary="Refuser la déclaration d’un partenaire",
        description="Le refus est définitif. Un second refus ne change rien.",
        request=RefusSerializer,
    )
    @action(detail=True, methods=["post"])
    def refuser(self, request: Request, pk: str) -> Response:
        pending = Autorisation.objects.get_for(self.user, int(pk))
        fields = validated(RefusSerializer, request)
        refused = validation.refuser(autorisation=pending, user=self.user, **fields)
        return Response(self.get_serializer(refused).data)


@extend_schema(tags=["autorisations"])
@extend_schema_view(
    list=extend_schema(summary="Lister les conflits"),
    retrieve=extend_schema(summary="Lire un conflit"),
)
class ConflitViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, ApiViewSet[Conflit]):
    queryset = Conflit.objects.none()
    serializer_class = ConflitSerializer
    filterset_class = ConflitApiFilters
    lookup_value_regex = "[0-9]{1,18}"
    droits = dict.fromkeys(["list", "retrieve", "confirmer", "ecarter"], Droit.VALIDER_AUTORISATION)

    def get_queryset(self) -> QuerySet[Conflit]:
        return partenaires.conflits(self.user)

    @extend_schema(
        summary="Confirmer l’emménagement",
        description="Les autorisations signées avant lui cessent de valoir pour ce point.",
        request=None,
    )
    @action(detail=True, methods=["post"])
    def confirmer(self, request: Request, pk: str) -> Response:
        settled = conflits.confirmer(conflit=self.get_object(), user=self.user)
        return Response(ConflitSerializer(settled).data)

    @extend_schema(
        summary="Écarter l’emménagement",
        description="Il n’engage que le partenaire. Annule aussi une confirmation.",
        request=None,
    )
    @action(detail=True, methods=["post"])
    def ecarter(self, request: Request, pk: str) -> Response:
        settled = conflits.ecarter(conflit=self.get_object(), user=self.user)
        return Response(ConflitSerializer(settled).data)
