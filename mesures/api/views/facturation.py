from typing import Any

from django.core.exceptions import ValidationError
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from mesures.api.serializers.facturation import HistoriqueFactureSerializer
from mesures.api.views.collectes import PRM
from mesures.models import PeriodeFacturee
from mesures.selectors.facturation import lire
from mesures.series import Sens
from mesures.services import facturation
from points.models import Point
from portal.accounts.roles import Droit
from portal.api.views import ApiViewSet

SENS = OpenApiParameter("sens", str, enum=Sens.values, default=Sens.SOUTIRAGE.value)


@extend_schema(tags=["mesures"], parameters=[PRM])
class FacturationViewSet(ApiViewSet[PeriodeFacturee]):
    queryset = PeriodeFacturee.objects.none()
    serializer_class: Any = HistoriqueFactureSerializer
    filter_backends = ()
    # Asking again is harmless, and a stored answer would outlive the authorisation.
    stateless_actions = {"actualiser"}
    droits = {"lire": Droit.LIRE_POINTS, "actualiser": Droit.COLLECTER_MESURES}

    @extend_schema(
        summary="Lire l’historique de facturation",
        description="De la plus ancienne à la plus récente. Chaque période vient d’une seule "
        "grille, celle du distributeur s’il en a une.",
        parameters=[SENS],
    )
    def lire(self, request: Request, prm: str) -> Response:
        point = Point.objects.get_for(self.user, prm)
        sens = request.query_params.get("sens") or Sens.SOUTIRAGE
        if sens not in Sens.values:
            raise ValidationError({"sens": "Choisissez SOUTIRAGE ou INJECTION."})
        return Response(HistoriqueFactureSerializer(lire(self.user, point, sens)).data)

    @extend_schema(
        summary="Demander à Enedis l’historique de facturation",
        description="Jusqu’à 36 mois, compteur communicant ou non. Répond par tout l’historique "
        "enregistré, qui reste vide si Enedis n’a rien.",
        request=None,
    )
    def actualiser(self, request: Request, prm: str) -> Response:
        point = Point.objects.get_for(self.user, prm)
        facturation.actualiser(user=self.user, point=point)
        return Response(HistoriqueFactureSerializer(lire(self.user, point)).data)
