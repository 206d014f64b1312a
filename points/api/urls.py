from django.urls import path
from rest_framework.routers import SimpleRouter

from points.api.views.actualisations import ActualisationViewSet
from points.api.views.autorisations import AutorisationViewSet
from points.api.views.clients import ClientViewSet
from points.api.views.partenaires import ConflitViewSet, ValidationViewSet
from points.api.views.points import PointViewSet
from points.api.views.recherche import RechercheViewSet

router = SimpleRouter()
router.register("points", PointViewSet, "point")
router.register("actualisations", ActualisationViewSet, "actualisation")
router.register("clients", ClientViewSet, "client")
router.register("autorisations", AutorisationViewSet, "autorisation")
router.register("autorisations", ValidationViewSet, "validation")
router.register("conflits", ConflitViewSet, "conflit")

urlpatterns = [
    path(
        "points/rechercher/",
        RechercheViewSet.as_view({"post": "rechercher"}),
        name="point-rechercher",
    ),
    *router.urls,
]
