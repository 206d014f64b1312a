from django.urls import URLPattern, path

from mesures.lecture.api.views import MultisiteViewSet, PointViewSet


def _point(route: str, action: str) -> URLPattern:
    view = PointViewSet.as_view({"get": action})
    return path(f"points/<str:prm>/{route}/", view, name=f"point-{route}")


def _multisite(route: str, action: str) -> URLPattern:
    view = MultisiteViewSet.as_view({"get": action})
    return path(f"autorisations/<int:id>/multisite/{route}", view, name=f"multisite-{action}")


urlpatterns = [
    _point("series", "series"),
    _point("agregats", "agregats"),
    _point("synthese", "synthese"),
    _point("couverture", "couverture"),
    _point("export", "exporter"),
    _multisite("", "bilan"),
    _multisite("courbe/", "courbe"),
    _multisite("export/", "exporter"),
]
