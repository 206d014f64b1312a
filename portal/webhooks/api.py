"""An organisation's own delivery log."""

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import mixins, serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import SimpleRouter

from portal.accounts.roles import Droit
from portal.api.filters import ModifieDepuisFilterSet
from portal.api.views import ApiViewSet
from portal.webhooks import services
from portal.webhooks.models import Essai, Livraison


class EssaiSerializer(serializers.ModelSerializer[Essai]):
    class Meta:
        model = Essai
        fields = ["tente_le", "statut_http", "erreur", "duree_ms"]


class LivraisonSerializer(serializers.ModelSerializer[Livraison]):
    essais = EssaiSerializer(many=True)

    class Meta:
        model = Livraison
        fields = [
            "id",
            "webhook_id",
            "type",
            "data",
            "etat",
            "prochain_essai",
            "essais",
            "cree_le",
            "modifie_le",
        ]


class LivraisonFilter(ModifieDepuisFilterSet):
    class Meta:
        model = Livraison
        fields = ["type", "etat"]


@extend_schema(tags=["webhooks"])
@extend_schema_view(
    list=extend_schema(summary="Lister les livraisons de webhooks des 30 derniers jours"),
    retrieve=extend_schema(summary="Lire une livraison et ses essais"),
)
class LivraisonViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, ApiViewSet[Livraison]):
    queryset = Livraison.objects.none()
    serializer_class = LivraisonSerializer
    filterset_class = LivraisonFilter
    droits = dict.fromkeys(["list", "retrieve", "rejouer"], Droit.GERER_INTEGRATION)

    def get_queryset(self) -> QuerySet[Livraison]:
        return Livraison.objects.visible_to(self.user).prefetch_related("essais")

    @extend_schema(
        summary="Renvoyer une livraison", request=None, responses={202: LivraisonSerializer}
    )
    @action(detail=True, methods=["post"])
    def rejouer(self, request: Request, pk: str) -> Response:
        livraison = self.get_object()
        services.rejouer(livraison=livraison, user=self.user)
        return Response(self.get_serializer(livraison).data, status.HTTP_202_ACCEPTED)


router = SimpleRouter()
router.register("webhooks/livraisons", LivraisonViewSet, "livraison")
urlpatterns = router.urls
