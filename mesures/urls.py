from django.urls import include, path

from mesures import views

app_name = "mesures"
urlpatterns = [
    path("", include("mesures.lecture.urls")),
    path("points/<str:prm>/collectes/", views.collectes, name="collectes"),
    path("points/<str:prm>/collectes/historique/", views.historique, name="historique"),
    path("points/<str:prm>/suivi/", views.suivre, name="suivre"),
    path("collectes/<int:pk>/", views.avancement, name="avancement"),
    path("collectes/<int:pk>/annuler/", views.annuler, name="annuler"),
    path("collectes/lot/", views.lot, {"action": "collecter"}, name="collecter_lot"),
    path("suivis/lot/", views.lot, {"action": "suivre"}, name="suivre_lot"),
]
