from django.contrib import admin
from django.urls import include, path

api = [
    path("", include("points.api.urls")),
    path("", include("mesures.api.urls")),
    path("", include("demandes.api.urls")),
    path("", include("portal.compliance.api.urls")),
    path("", include("portal.webhooks.api")),
    path("", include("portal.api.urls")),  # Last: it answers for unknown routes.
]

handler500 = "portal.operations.unavailable.server_error"

urlpatterns = [
    path("", include("portal.desk.urls")),
    path("", include("points.urls")),
    path("", include("mesures.urls")),
    path("", include("demandes.urls")),
    path("imports/", include("portal.imports.urls")),
    path("audit/", include("portal.compliance.urls")),
    path("compte/", include("portal.accounts.urls")),
    path("jetons/", include("portal.api.jetons.views")),
    path("admin/", admin.site.urls),
    path("api/v1/", include((api, "api"))),
]
