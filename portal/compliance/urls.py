from django.urls import path

from portal.compliance.views import conservation, dossier, integrite, journal

app_name = "compliance"
urlpatterns = [
    path("journal/", journal.liste, name="journal"),
    path("journal/<int:pk>/", journal.entree, name="entree"),
    path("journal/integrite/", integrite.integrite, name="integrite"),
    path("journal/integrite/tete/", integrite.tete, name="tete"),
    path("dossier/", dossier.constituer, name="dossier"),
    path("donnees/", conservation.conservation, name="conservation"),
    path("donnees/purge/", conservation.simulation, name="simulation"),
    path("donnees/client/", conservation.client, name="client"),
]
