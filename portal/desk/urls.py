from django.urls import path

from portal.desk.partenaires import views as partenaires
from portal.desk.views import accueil, changements, recherche, taches

app_name = "desk"
urlpatterns = [
    path("", accueil.accueil, name="accueil"),
    path("recherche/", recherche.recherche, name="recherche"),
    path("changements/", changements.liste, name="changements"),
    path("taches/", taches.liste, name="taches"),
    path("taches/<int:pk>/", taches.detail, name="tache"),
    path("taches/<int:pk>/annuler/", taches.annuler, name="tache_annuler"),
    path("partenaires/nouveau/", partenaires.accueillir, name="partenaire"),
    path("partenaires/webhooks/<int:pk>/essai/", partenaires.essai, name="webhook_essai"),
]
