from django.urls import path

from portal.desk.views import taches

app_name = "desk"
urlpatterns = [
    path("taches/", taches.liste, name="taches"),
    path("taches/<int:pk>/", taches.detail, name="tache"),
    path("taches/<int:pk>/annuler/", taches.annuler, name="tache_annuler"),
]
