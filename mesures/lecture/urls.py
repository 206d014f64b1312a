from django.urls import path

from mesures.lecture import views

urlpatterns = [
    path("points/<str:prm>/consommation/", views.consommation, name="point"),
    path("points/<str:prm>/consommation/trace/", views.trace, name="trace"),
    path("points/<str:prm>/consommation/carte/", views.trace, {"carte": True}, name="carte"),
    path("points/<str:prm>/consommation/export/", views.exporter, name="export"),
    path("autorisations/<int:pk>/multisite/", views.sites, name="multisite"),
    path("autorisations/<int:pk>/multisite/trace/", views.trace_sites, name="multisite_trace"),
    path(
        "autorisations/<int:pk>/multisite/export/",
        views.sites,
        {"export": True},
        name="multisite_export",
    ),
]
