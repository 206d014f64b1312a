from django.urls import include, path
from rest_framework.routers import SimpleRouter

from mesures.api.views import CollecteViewSet, PointMesuresViewSet

router = SimpleRouter()
router.register("collectes", CollecteViewSet, "collecte")
of_point = PointMesuresViewSet.as_view

urlpatterns = [
    *router.urls,
    path("", include("mesures.lecture.api.urls")),
    path(
        "points/<str:prm>/collectes/",
        of_point({"get": "list", "post": "collecter"}),
        name="point-collectes",
    ),
    path("points/<str:prm>/collectes/offre/", of_point({"get": "offre"}), name="point-offre"),
    path("points/<str:prm>/historique/", of_point({"post": "historique"}), name="point-historique"),
    path("points/<str:prm>/mesures/", of_point({"get": "mesures"}), name="point-mesures"),
    path(
        "points/<str:prm>/suivi/", of_point({"get": "suivi", "put": "suivre"}), name="point-suivi"
    ),
]
