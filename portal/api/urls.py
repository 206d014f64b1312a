from django.urls import path, re_path
from rest_framework.routers import SimpleRouter

from portal.api import docs, problems
from portal.api.jetons.api import JetonViewSet

router = SimpleRouter()
router.register("jetons", JetonViewSet, "jeton")

urlpatterns = [
    *router.urls,
    path("schema/", docs.schema, name="schema"),
    path("docs/", docs.page, name="docs"),
    re_path("", problems.unknown_route, name="introuvable"),
]
