"""An admin adds next August's grid, a CTA rate and a winter's peak days, without a release."""

import datetime as dt

from django.urls import reverse

from mesures.selectors.turpe.bareme import bareme
from portal.audit.models import Evenement
from tests.support.people import api_client

MONTH = {
    "formule": "BTINFLU",
    "debut": "2027-08-01",
    "fin": "2027-09-01",
    "puissances": 1,
    "energies_kwh": {"BASE": 1000},
}


def prefilled(client, hausse):
    form = client.get(reverse("admin:mesures_grilleturpe_add"), {"hausse": hausse})
    fields = form.context["adminform"].form
    return {f.name: f.field.widget.format_value(f.value()) or "" for f in fields} | {
        "nom": "Août 2027",
        "source": "Texte fictif",
        "jours_par_an": 366,
        "seconde_main": "",
    }


def test_a_new_grid_prices_what_had_no_price(client, administrateur):
    api = api_client(administrateur)
    assert api.post("/api/v1/turpe/", MONTH).json()["code"] == "grille_inconnue"
    client.force_login(administrateur)
    assert "TURPE 7 (août 2025)" in client.get(reverse("admin:mesures_grilleturpe_changelist")).text
    add, typed = reverse("admin:mesures_grilleturpe_add"), prefilled(client, "10 %")
    assert (typed["debut"], typed["HTA_facteur_depassement"]) == ("01/08/2027", "0,04")

    refused = client.post(add, typed | {"BTINFLU_energie_BASE": "142", "HTA_comptage": ""})
    assert set(refused.context["adminform"].form.errors) == {"BTINFLU_energie_BASE", "HTA_comptage"}
    assert client.post(add, typed | {"dernier_jour": "01/01/2027"}).status_code == 200
    assert client.post(add, typed).status_code == 302
    cta = {"debut": "01/08/2027", "pourcent": "10", "source": "Texte fictif"}
    assert client.post(reverse("admin:mesures_tauxcta_add"), cta).status_code == 302

    answer = api.post("/api/v1/turpe/", MONTH).json()
    # 1.29 and 95.96, raised by a tenth; 31 days of 366.
    assert (answer["energie"], answer["puissance"], answer["cta"]) == ("14.20", "8.94", "1.26")
    assert not any("seconde main" in text for text in answer["avertissements"])
    assert Evenement.objects.filter(action="admin.ajout").count() == 2


def test_an_added_grid_ends_the_one_that_it_interrupts(client, administrateur):
    client.force_login(administrateur)
    typed = prefilled(client, "0") | {"debut": "1/2/2027", "dernier_jour": "31/7/2027"}
    assert client.post(reverse("admin:mesures_grilleturpe_add"), typed).status_code == 302
    assert bareme().grille(dt.date(2027, 1, 31)).periode.fin == dt.date(2027, 2, 1)
    assert bareme().grille(dt.date(2027, 2, 1)).nom == "Août 2027"


def test_a_winter_of_mobile_peak(client, administrateur):
    client.force_login(administrateur)
    add = reverse("admin:mesures_hivermobile_add")
    typed = {"annee": 2025, "plages": "7h-15h et 18h-20h", "source": "Liste fictive"}
    for wrong in ("05/01/2027", "05/06/2026", "04/01/2026", "bientôt"):
        assert "jours" in client.post(add, typed | {"jours": wrong}).context["adminform"].errors
    assert client.post(add, typed | {"jours": "05/01/2026\r\n2025-12-02 ;"}).status_code == 302
    hours = ((420, 900), (1080, 1200))
    assert bareme().pointes_mobiles == {
        2025: {dt.date(2025, 12, 2): hours, dt.date(2026, 1, 5): hours}
    }
