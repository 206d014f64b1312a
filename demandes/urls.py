from django.urls import path

from demandes.views import assistant, detail, liste

app_name = "demandes"
urlpatterns = [
    path("demandes/", liste.liste, name="liste"),
    path("demandes/nouvelle/", assistant.nouvelle, name="nouvelle"),
    path("demandes/facturation/", liste.a_facturer, name="facturation"),
    path("demandes/<int:pk>/", detail.detail, name="detail"),
    path("demandes/<int:pk>/agir/", detail.agir, name="agir"),
    path("demandes/<int:pk>/saisie/<slug:etape>/", assistant.saisie, name="saisie"),
]
