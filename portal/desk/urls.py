from django.urls import path

from portal.desk.partenaires import views as partenaires
from portal.desk.views import (
    accueil,
    aide,
    changements,
    client_edition,
    clients,
    recherche,
    resume,
    taches,
)

app_name = "desk"
urlpatterns = [
    path("", accueil.accueil, name="accueil"),
    path("guide/", aide.aide, name="aide"),
    path("recherche/", recherche.recherche, name="recherche"),
    path("clients/", clients.liste, name="clients"),
    path("clients/nouveau/", client_edition.nouveau, name="client_nouveau"),
    path("clients/<int:pk>/", clients.detail, name="client"),
    path("clients/<int:pk>/modifier/", client_edition.modifier, name="client_modifier"),
    path("clients/<int:pk>/fusionner/", client_edition.fusionner, name="client_fusionner"),
    path("clients/<int:pk>/scinder/", client_edition.scinder, name="client_scinder"),
    path("changements/", changements.liste, name="changements"),
    path("compte/resume/", resume.resume, name="resume"),
    path("taches/", taches.liste, name="taches"),
    path("taches/<int:pk>/", taches.detail, name="tache"),
    path("taches/<int:pk>/annuler/", taches.annuler, name="tache_annuler"),
    path("partenaires/nouveau/", partenaires.accueillir, name="partenaire"),
    path("partenaires/webhooks/<int:pk>/essai/", partenaires.essai, name="webhook_essai"),
]
