from django.urls import path

from portal.imports.views import corrections, effets, lots

app_name = "imports"
urlpatterns = [
    path("", lots.accueil, name="accueil"),
    path("nouveau/<slug:nature>/", lots.nouveau, name="nouveau"),
    path("modele/<slug:nature>/", lots.modele, name="modele"),
    path("effets/", effets.deposer, name="effets"),
    path("effets/modele/", effets.modele, name="effets_modele"),
    path("effets/constater/", effets.constater, name="effets_constater"),
    path("<int:pk>/", lots.lot, name="lot"),
    path("<int:pk>/reglages/", corrections.reglages, name="reglages"),
    path("<int:pk>/lignes/<int:numero>/", corrections.ligne, name="ligne"),
    path("<int:pk>/rejets/", lots.rejets, name="rejets"),
    path("<int:pk>/lancer/", lots.lancer, name="lancer"),
    path("<int:pk>/verifier/", lots.verifier, name="verifier"),
    path("<int:pk>/envoyer/", lots.envoyer, name="envoyer"),
    path("<int:pk>/commander/", lots.commander, name="commander"),
    path("<int:pk>/effacer/", lots.effacer, name="effacer"),
]
