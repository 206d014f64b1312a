from django.urls import URLPattern, path
from rest_framework.routers import SimpleRouter

from mesures.api.views.acces import CommandeServicesViewSet, ServicesViewSet
from mesures.api.views.collectes import CollecteViewSet, PointMesuresViewSet
from mesures.api.views.commandes import CommandeViewSet
from mesures.api.views.consommation import MultisiteViewSet, PointViewSet
from mesures.api.views.etudes import ClassementViewSet, EconomieViewSet, EtudeViewSet
from mesures.api.views.facturation import FacturationViewSet
from mesures.api.views.fichiers import FichierViewSet
from mesures.api.views.turpe import TurpeViewSet


def _point(route: str, action: str) -> URLPattern:
    view = PointViewSet.as_view({"get": action})
    return path(f"points/<str:prm>/{route}/", view, name=f"point-{route.replace('/', '-')}")


def _multisite(route: str, action: str) -> URLPattern:
    view = MultisiteViewSet.as_view({"get": action})
    return path(f"autorisations/<int:id>/multisite/{route}", view, name=f"multisite-{action}")


router = SimpleRouter()
router.register("turpe/economies", EconomieViewSet, "economie")
router.register("turpe/classements", ClassementViewSet, "classement")
router.register("collectes", CollecteViewSet, "collecte")
router.register("fichiers", FichierViewSet, "fichier")
router.register("commandes", CommandeViewSet, "commande")
of_point = PointMesuresViewSet.as_view

urlpatterns = [
    *router.urls,
    path("points/<str:prm>/turpe/", EtudeViewSet.as_view({"get": "etude"}), name="point-turpe"),
    path(
        "points/<str:prm>/turpe/synthese/",
        EtudeViewSet.as_view({"get": "synthese"}),
        name="point-turpe-synthese",
    ),
    path("turpe/synthese/", EtudeViewSet.as_view({"get": "synthese_sites"}), name="turpe-synthese"),
    path("turpe/", TurpeViewSet.as_view({"post": "calculer"}), name="turpe-calculer"),
    path("turpe/grilles/", TurpeViewSet.as_view({"get": "grilles"}), name="turpe-grilles"),
    _point("series", "series"),
    _point("agregats", "agregats"),
    _point("synthese", "synthese"),
    _point("couverture", "couverture"),
    _point("export", "exporter"),
    _point("consommation", "registre"),
    _point("consommation/export", "exporter_registre"),
    _multisite("", "bilan"),
    _multisite("courbe/", "courbe"),
    _multisite("export/", "exporter"),
    path(
        "points/<str:prm>/collectes/",
        of_point({"get": "list", "post": "collecter"}),
        name="point-collectes",
    ),
    path("points/<str:prm>/collectes/offre/", of_point({"get": "offre"}), name="point-offre"),
    path(
        "points/<str:prm>/facturation/",
        FacturationViewSet.as_view({"get": "lire"}),
        name="point-facturation",
    ),
    path(
        "points/<str:prm>/facturation/actualiser/",
        FacturationViewSet.as_view({"post": "actualiser"}),
        name="point-facturation-actualiser",
    ),
    path(
        "points/<str:prm>/services/",
        ServicesViewSet.as_view({"get": "lire", "post": "commander"}),
        name="point-services",
    ),
    path(
        "points/<str:prm>/services/actualiser/",
        ServicesViewSet.as_view({"post": "actualiser"}),
        name="point-services-actualiser",
    ),
    path(
        "points/<str:prm>/services/options/",
        ServicesViewSet.as_view({"post": "modifier"}),
        name="point-services-options",
    ),
    path(
        "points/<str:prm>/services/arreter/",
        ServicesViewSet.as_view({"post": "arreter"}),
        name="point-services-arreter",
    ),
    path(
        "commandes-services/<int:id>/",
        CommandeServicesViewSet.as_view({"get": "retrieve"}),
        name="commande-services",
    ),
    path("points/<str:prm>/historique/", of_point({"post": "historique"}), name="point-historique"),
    path("points/<str:prm>/mesures/", of_point({"get": "mesures"}), name="point-mesures"),
    path(
        "points/<str:prm>/suivi/", of_point({"get": "suivi", "put": "suivre"}), name="point-suivi"
    ),
]
