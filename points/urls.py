from django.urls import path

from points.views import autorisations, clients, conflits, fiche, listes, recherche, validation

app_name = "points"
urlpatterns = [
    path("points/", listes.points, name="liste"),
    path("points/consulter/", fiche.consulter, name="consulter"),
    path("points/rechercher/", recherche.rechercher, name="rechercher"),
    path("points/<str:prm>/", fiche.synthese, name="detail"),
    path("points/<str:prm>/contrat/", fiche.contrat, name="contrat"),
    path("points/<str:prm>/comptage/", fiche.comptage, name="comptage"),
    path("points/<str:prm>/autorisations/", fiche.autorisations, name="autorisations_du_point"),
    path("points/<str:prm>/historique/", fiche.historique, name="historique"),
    path("points/<str:prm>/actualiser/", fiche.actualiser, name="actualiser"),
    path("points/<str:prm>/marquer/", fiche.marquer, name="marquer"),
    path("points/<str:prm>/cle/", fiche.cle, name="cle"),
    path("clients/choisir/", clients.choisir, name="choisir_client"),
    path("autorisations/", listes.liste_autorisations, name="autorisations"),
    path("autorisations/nouvelle/", autorisations.nouvelle, name="autorisation_nouvelle"),
    path("autorisations/formulaire/", autorisations.formulaire, name="formulaire"),
    path("autorisations/<int:pk>/", autorisations.detail, name="autorisation"),
    path("autorisations/<int:pk>/renouveler/", autorisations.renouveler, name="renouveler"),
    path("autorisations/<int:pk>/revoquer/", autorisations.revoquer, name="revoquer"),
    path("autorisations/<int:pk>/preuve/", autorisations.preuve, name="preuve"),
    path("autorisations/<int:pk>/joindre/", autorisations.joindre, name="joindre"),
    path("partenaires/", validation.liste, name="declarations"),
    path("partenaires/declarations/<int:pk>/", validation.examen, name="examen"),
    path("partenaires/declarations/<int:pk>/preuve/", validation.preuve, name="apercu"),
    path("partenaires/conflits/", conflits.liste, name="conflits"),
    path("partenaires/conflits/<int:pk>/", conflits.detail, name="conflit"),
]
