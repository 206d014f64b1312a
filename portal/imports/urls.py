from django.urls import path

from portal.imports import views

app_name = "imports"
urlpatterns = [
    path("", views.accueil, name="accueil"),
    path("nouveau/<slug:nature>/", views.nouveau, name="nouveau"),
    path("modele/<slug:nature>/", views.modele, name="modele"),
    path("<int:pk>/", views.lot, name="lot"),
    path("<int:pk>/rejets/", views.rejets, name="rejets"),
    path("<int:pk>/lancer/", views.lancer, name="lancer"),
    path("<int:pk>/verifier/", views.verifier, name="verifier"),
    path("<int:pk>/envoyer/", views.envoyer, name="envoyer"),
    path("<int:pk>/effacer/", views.effacer, name="effacer"),
]
