"""A user's own tokens, so that a program can rotate the one it holds."""

import datetime as dt
from typing import Any, cast

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import mixins, serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts import tokens
from portal.accounts.models import Jeton
from portal.accounts.roles import Droit
from portal.api.views import ApiViewSet


class JetonSerializer(serializers.ModelSerializer[Jeton]):
    class Meta:
        model = Jeton
        fields = [
            "id",
            "nom",
            "prefixe",
            "droits",
            "cree_le",
            "expire_le",
            "utilise_le",
            "revoque_le",
        ]


class JetonCreeSerializer(JetonSerializer):
    secret = serializers.CharField(
        read_only=True, allow_null=True, help_text="Donné une seule fois : nul en cas de rejeu."
    )

    class Meta(JetonSerializer.Meta):
        fields = [*JetonSerializer.Meta.fields, "secret"]


class NouveauJetonSerializer(serializers.Serializer[None]):
    nom = serializers.CharField(max_length=80)
    droits = serializers.ListField(
        child=serializers.ChoiceField(Droit.choices),
        default=list,
        max_length=len(Droit),
        help_text="Par défaut, ceux du jeton qui appelle.",
    )
    duree_jours = serializers.IntegerField(
        min_value=1,
        max_value=tokens.LONGEST_LIFE_DAYS,
        default=365,
        help_text="Le nouveau jeton ne survit pas à l’expiration du jeton qui appelle.",
    )


@extend_schema(tags=["jetons"])
@extend_schema_view(list=extend_schema(summary="Lister ses jetons"))
class JetonViewSet(mixins.ListModelMixin, ApiViewSet[Jeton]):
    queryset = Jeton.objects.none()
    serializer_class = JetonSerializer
    droits = dict.fromkeys(["list", "create", "revoquer"], Droit.GERER_INTEGRATION)

    def get_queryset(self) -> QuerySet[Jeton]:
        return self.user.jetons.all()

    @extend_schema(
        summary="Créer un jeton",
        request=NouveauJetonSerializer,
        responses={201: JetonCreeSerializer},
    )
    def create(self, request: Request) -> Response:
        asked = NouveauJetonSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        jeton, secret = tokens.issue_own(
            user=self.user,
            nom=asked.validated_data["nom"],
            droits=asked.validated_data["droits"],
            lifetime=dt.timedelta(days=asked.validated_data["duree_jours"]),
            parent=cast(Jeton, request.auth),
        )
        return Response({**JetonSerializer(jeton).data, "secret": secret}, status.HTTP_201_CREATED)

    @extend_schema(summary="Révoquer un de ses jetons", request=None)
    @action(detail=True, methods=["post"])
    def revoquer(self, request: Request, pk: str) -> Response:
        tokens.revoke(jeton=self.get_object(), by=self.user)
        return Response(JetonSerializer(self.get_object()).data)

    def review_replay(self, document: Any) -> Any:
        return document | {"secret": None} if document.get("secret") else document
