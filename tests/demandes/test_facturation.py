"""Effects in bulk, and what billing gets from them."""

import csv
import io

import pytest
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile

from demandes import retention
from demandes.etats import Etat
from demandes.models import Demande
from demandes.services import constats
from portal.imports import effets
from portal.webhooks.models import Abonnement, Livraison
from tests.support.demandes import enregistree, jour
from tests.support.imports import as_csv, as_xlsx, day
from tests.support.people import api_client

PCES = [f"0100000000000{n}" for n in range(5)]
HEADERS = ["PCE", "Date d’effet", "Index"]
SOCIETE = dict.fromkeys(("civilite", "prenom", "nom"), "") | {
    "raison_sociale": "Fictive SA",
    "siret": "00000001800002",
    "email": "compta@example.org",
    "code_postal": "44000",
    "cad": "CAD0001",
    "car_kwh": 12_000,
    "profil": "P012",
}


def test_billing_gets_the_same_by_api_webhook_and_export(gestionnaire, partenaire, client):
    for evenements in (["demande.facturation"], []):
        Abonnement.objects.create(
            organisation=gestionnaire.organisation,
            url="https://example.org/",
            evenements=evenements,
        )
    demande = enregistree(gestionnaire, PCES[0], **SOCIETE)
    constats.constater_effet(demande=demande, user=gestionnaire, index_depart=4180)
    url = "/api/v1/demandes/facturation/"

    (fiche,) = api_client(gestionnaire).get(url, {"effet_du": jour(0)}).json()["results"]
    expected = {
        "reference": f"CHF-{demande.pk}",
        "numero": demande.numero,
        "client_nom": "Fictive SA",
        "pce": PCES[0],
        "tarif": "T2",
        "date_effet": str(jour(0)),
        "index_depart": 4180,
        "nature_index": "telereleve",
    } | {key: SOCIETE[key] for key in ("siret", "email", "code_postal", "cad", "car_kwh", "profil")}
    assert fiche.items() >= expected.items()
    assert api_client(gestionnaire).get(url, {"effet_au": jour(-1)}).json()["results"] == []
    assert api_client(partenaire).get(url).json()["results"] == []

    deliveries = Livraison.objects.filter(type="demande.facturation").order_by("abonnement")
    named, general = deliveries
    assert named.data == fiche
    assert (general.data["numero"], "ictive" in str(general.data)) == (demande.numero, False)

    client.force_login(gestionnaire)
    for page in ("/demandes/facturation/?", "/demandes/?etat=effective&"):
        export = client.get(f"{page}export=csv-standard&du={jour(0)}").getvalue().decode()
        (row,) = csv.DictReader(export.splitlines())
        assert set(map(str, expected.values())) - set(row.values()) == {"telereleve"}
        assert (row["Référence"], row["Nature de l’index"]) == (
            expected["reference"],
            "Télé-relevé",
        )
    assert list(Demande.objects.chercher(expected["reference"])) == [demande]

    retention.effacer(demandes=Demande.objects.all(), user=None)
    assert not deliveries.all()


def test_a_selection_records_only_what_is_due(gestionnaire, client):
    due = enregistree(gestionnaire, PCES[0])
    enregistree(gestionnaire, PCES[1], date_demandee=jour(1))
    client.force_login(gestionnaire)
    assert client.get("/demandes/?etat=echue").context["listing"].page.rows == [due]

    page = client.post("/demandes/", {"action": "constater_effet", "tout": "on"}, follow=True).text

    assert list(Demande.objects.filter(etat=Etat.EFFECTIVE, date_effet=jour(0))) == [due]
    assert "est à venir" in page


def test_the_api_answers_line_by_line(partenaire, autre_partenaire):
    enregistree(partenaire, PCES[0])
    enregistree(partenaire, PCES[1], date_demandee=jour(5))
    enregistree(autre_partenaire, PCES[2])
    lines = [{"pce": pce, "date": str(jour(0)), "index_depart": 0} for pce in [*PCES[:4], PCES[0]]]

    answer = api_client(partenaire).post("/api/v1/demandes/constater_effets/", {"effets": lines})

    assert [each["code"] for each in answer.json()["results"]] == [
        *("", "confirmation_requise", "aucune_demande", "aucune_demande", "pce_en_double")
    ]
    assert Demande.objects.get(etat=Etat.EFFECTIVE).index_depart == 0


def test_a_spreadsheet_is_previewed_then_recorded_as_previewed(gestionnaire, client):
    dates = (jour(0), jour(3), jour(0), jour(0))
    *_, changed = [
        enregistree(gestionnaire, p, date_demandee=d) for p, d in zip(PCES, dates, strict=False)
    ]
    rows = [[pce, day(0), "12,5" if pce == PCES[2] else "1 200"] for pce in PCES]
    client.force_login(gestionnaire)

    def preview():
        file = SimpleUploadedFile("effets.csv", as_csv(HEADERS, *rows, rows[0]))
        return client.post("/imports/effets/", {"fichier": file}).context

    def recorded(apercu, **more):
        client.post("/imports/effets/constater/", {"apercu": apercu, **more})
        return sorted(Demande.objects.filter(index_depart=1200).values_list("pce", flat=True))

    first = preview()
    assert [first[key] for key in ("retenues", "a_confirmer", "rejetees")] == [3, 1, 2]
    constats.regler(demande=changed, user=gestionnaire, situation="rdv_programme", date=jour(0))
    assert recorded(first["apercu"][:-1]) == []
    assert recorded(first["apercu"]) == [PCES[0]]
    assert recorded(preview()["apercu"], confirmer="on") == [PCES[0], PCES[1], PCES[3]]
    assert preview()["retenues"] == 0


@pytest.mark.parametrize(
    "content",
    [
        as_xlsx(
            ["Bascules"], [], ["Index (m3)", "N° PCE", "Effet"], [4180.0, int(PCES[1]), jour(0)]
        ),
        as_csv(HEADERS, [f'="{PCES[1]}"', str(jour(0)), "4 180 m³"], encoding="cp1252"),
    ],
    ids=["workbook", "windows"],
)
def test_a_file_is_read_as_people_save_it(content):
    (ligne,), _ = effets.lire(io.BytesIO(content))
    assert (ligne.pce, ligne.valeurs) == (PCES[1], {"date": jour(0), "index_depart": 4180})


@pytest.mark.parametrize(
    ("headers", "said"),
    [
        (["PCE", "Date", "Index (kWh)"], "en m³"),
        (["PCE", "Date demandée", "Index"], "Date d’effet"),
    ],
)
def test_a_column_that_means_something_else_is_not_read(headers, said):
    with pytest.raises(ValidationError, match=said):
        effets.lire(io.BytesIO(as_csv(headers, [PCES[0], day(0), "1"])))
