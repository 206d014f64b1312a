from django.urls import path

from mesures.views import acces, collecte, commandes, consommation, facturation, fichiers, turpe

app_name = "mesures"
urlpatterns = [
    path("points/<str:prm>/consommation/", consommation.consommation, name="point"),
    path("points/<str:prm>/consommation/trace/", consommation.trace, name="trace"),
    path("points/<str:prm>/consommation/carte/", consommation.trace, {"carte": True}, name="carte"),
    path("points/<str:prm>/consommation/export/", consommation.exporter, name="export"),
    path("autorisations/<int:pk>/multisite/", consommation.sites, name="multisite"),
    path(
        "autorisations/<int:pk>/multisite/trace/", consommation.trace_sites, name="multisite_trace"
    ),
    path(
        "autorisations/<int:pk>/multisite/export/",
        consommation.sites,
        {"export": True},
        name="multisite_export",
    ),
    path("points/<str:prm>/turpe/", turpe.cout, name="turpe"),
    path("points/<str:prm>/turpe/synthese/", turpe.synthese_du_point, name="synthese_point"),
    path("turpe/", turpe.liste, name="economies"),
    path("turpe/classer/", turpe.classer, name="classer"),
    path("turpe/synthese/", turpe.synthese_des_sites, name="synthese_sites"),
    path("clients/<int:pk>/turpe/", turpe.liste, name="economies_client"),
    path("clients/<int:pk>/turpe/classer/", turpe.classer, name="classer_client"),
    path("clients/<int:pk>/turpe/synthese/", turpe.synthese_des_sites, name="synthese_client"),
    path("points/<str:prm>/collectes/", collecte.collectes, name="collectes"),
    path("points/<str:prm>/collectes/historique/", collecte.historique, name="historique"),
    path("points/<str:prm>/suivi/", collecte.suivre, name="suivre"),
    path("points/<str:prm>/facturation/", facturation.onglet, name="facturation"),
    path(
        "points/<str:prm>/facturation/actualiser/",
        facturation.actualiser,
        name="facturation_actualiser",
    ),
    path("points/<str:prm>/facturation/export/", facturation.exporter, name="facturation_export"),
    path("points/<str:prm>/services/", acces.services, name="services"),
    path("points/<str:prm>/services/actualiser/", acces.actualiser, name="services_actualiser"),
    path("points/<str:prm>/services/fichiers/", acces.fichiers, name="services_fichiers"),
    path("points/<str:prm>/services/arreter/", acces.arreter, name="services_arreter"),
    path("collectes/<int:pk>/", collecte.avancement, name="avancement"),
    path("collectes/<int:pk>/annuler/", collecte.annuler, name="annuler"),
    path("fichiers/", fichiers.liste, name="fichiers"),
    path("fichiers/<int:pk>/", fichiers.detail, name="fichier"),
    path("fichiers/<int:pk>/recharger/", fichiers.recharger, name="fichier_recharger"),
    path("fichiers/<int:pk>/compte-rendu/", fichiers.compte_rendu, name="fichier_compte_rendu"),
    path("fichiers/commandes/", commandes.liste, name="commandes"),
    path("fichiers/commandes/nouvelle/", commandes.nouvelle, name="commander"),
    path("fichiers/commandes/<int:pk>/", commandes.detail, name="commande"),
    path("fichiers/commandes/<int:pk>/relancer/", commandes.relancer, name="commande_relancer"),
    path("collectes/lot/", collecte.lot, {"action": "collecter"}, name="collecter_lot"),
    path("suivis/lot/fichiers/", collecte.lot, {"action": "publier"}, name="publier_lot"),
    path("suivis/lot/", collecte.lot, {"action": "suivre"}, name="suivre_lot"),
]
