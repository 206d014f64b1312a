"""A preview is corrected in place, and a large workbook waits for the worker."""

import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse

from points import retention
from points.models import Autorisation, Portefeuille
from portal.errors import Conflict
from portal.imports import customers, services, staging
from portal.imports.models import Ligne, Morceau, Sort
from tests.support.imports import HEADERS, as_csv, as_xlsx, day, deposer, importer, prm, site, sorts
from tests.support.jobs import run_jobs

pytestmark = pytest.mark.django_db(transaction=True)
MANDAT = {
    "client_nom": "Crèche Éloïse",
    "signee_le": day(-1),
    "expire_le": day(300),
    "titulaire_depuis": "2015",
    "preuve_reference": "MANDAT-7",
}


def corriger(lot, user, numero, **cellules):
    return services.corriger(lot=lot, user=user, numero=numero, cellules=cellules)


def test_forgotten_scopes_are_ticked_without_a_new_upload(client, sandbox, gestionnaire):
    lot = deposer(gestionnaire, as_csv(["PRM"], [prm(1)], [prm(2)]), communes=MANDAT)
    assert sorts(lot) == [Sort.REJETEE] * 2
    client.force_login(gestionnaire)
    url = reverse("imports:reglages", args=[lot.pk])
    assert 'value="MANDAT-7"' in client.get(url).text

    client.post(url, MANDAT | {"colonne_0": "prm", "portees": ["mesures", "courbe"]})
    assert sorts(lot) == [Sort.PRETE] * 2
    services.lancer(lot=lot, user=gestionnaire)
    run_jobs()
    made = Autorisation.objects.get()
    assert (made.portees, str(made.titulaire_depuis)) == (["mesures", "courbe"], "2015-12-31")
    assert not Ligne.objects.filter(brut__isnull=False).exists()


def test_an_unknown_heading_can_be_given_its_meaning(gestionnaire):
    lot = deposer(gestionnaire, as_csv(["PRM", "Abonné", *HEADERS[2:]], site(prm(1))))
    assert (sorts(lot), lot.avis) == ([Sort.REJETEE], ["Colonnes ignorées : « Abonné »."])
    cles = [key or "client_nom" for key in lot.cles]
    lot = services.regler(lot=lot, user=gestionnaire, cles=cles, communes={})
    assert (sorts(lot), lot.avis) == ([Sort.PRETE], [])
    assert lot.lignes.get().cellules["client_nom"] == "Crèche Éloïse"


@pytest.mark.parametrize(
    ("cles", "cause"),
    [
        (["prm", "prm"], "Deux colonnes"),
        ([None, "client_nom"], "doit être lue comme"),
        (["prm", "inconnue"], "rechargez"),
        (["prm", "signee_le"], "mois avant le jour"),
    ],
)
def test_a_mapping_that_would_misread_is_refused(gestionnaire, cles, cause):
    rows = ["PRM", "Quand"], [prm(1), "03/04/2025"], [prm(2), "03/24/2025"]
    lot = deposer(gestionnaire, as_csv(*rows))
    with pytest.raises(ValidationError, match=cause):
        services.regler(lot=lot, user=gestionnaire, cles=cles, communes={})
    lot.refresh_from_db()
    assert lot.cles == ["prm", None]


def test_a_typed_cell_outlives_later_settings(client, gestionnaire):
    lot = deposer(gestionnaire, as_csv(HEADERS, site("123"), site(prm(2))))
    client.force_login(gestionnaire)
    url = reverse("imports:ligne", args=[lot.pk, 2])
    assert client.post(url, {"prm": "12"}).url == url
    assert client.post(url, {"prm": f" {prm(1)} "}).url == lot.get_absolute_url()

    services.regler(lot=lot, user=gestionnaire, cles=lot.cles, communes={"signataire": "Direction"})
    first = lot.lignes.get(numero=2)
    assert (first.sort, first.identifiant) == (Sort.PRETE, prm(1))
    assert first.cellules["signataire"] == "Direction"


def test_a_repeat_comes_back_when_the_row_that_it_repeated_changes(gestionnaire):
    lot = deposer(gestionnaire, as_csv(HEADERS, site(prm(1)), site(prm(1))))
    assert sorts(lot) == [Sort.PRETE, Sort.DEJA_LA]
    corriger(lot, gestionnaire, 2, prm=prm(2))
    assert sorts(lot) == [Sort.PRETE, Sort.PRETE]


def test_after_the_import_only_rejects_can_be_corrected(sandbox, gestionnaire):
    lot = importer(gestionnaire, as_csv(HEADERS, site(prm(1)), site(prm(2), portees="rien")))
    with pytest.raises(Conflict, match="ne peut plus"):
        corriger(lot, gestionnaire, 2, client_nom="Autre")
    corriger(lot, gestionnaire, 3, portees="toutes")
    assert sorts(lot) == [Sort.IMPORTEE, Sort.PRETE]


def test_erasure_leaves_nothing_to_correct_a_row_back_from(gestionnaire):
    rows = ["PRM", "Portées"], [prm(1), "toutes"], [prm(1), "toutes"]
    lot = deposer(gestionnaire, as_csv(*rows), communes=MANDAT)
    customers.erase(points=[], autorisation_ids=[], theirs=lambda nom, _: "Éloïse" in nom)
    lot.refresh_from_db()
    assert lot.communes == {}
    assert list(lot.lignes.values_list("brut", "cellules")) == [(None, {})] * 2


def test_a_site_column_names_the_point_until_its_data_goes(sandbox, gestionnaire):
    for label in ("Cantine", "Cantine nord"):
        importer(gestionnaire, as_csv([*HEADERS, "Nom du site"], [*site(prm(1)), label]))
        assert Portefeuille.objects.get().libelle == label
    retention.clear_protected(prm(1))
    assert Portefeuille.objects.get().libelle == ""


def test_a_large_workbook_is_read_by_the_worker(gestionnaire, monkeypatch):
    monkeypatch.setattr(staging, "LARGE_WORKBOOK_BYTES", 100)
    lot = deposer(gestionnaire, as_xlsx(HEADERS, site(prm(1)), site("12")))
    assert (lot.en_cours, sorts(lot)) == (True, [])
    run_jobs()
    assert sorts(lot) == [Sort.PRETE, Sort.REJETEE]
    assert not Morceau.objects.exists()


def test_the_worker_says_why_it_refuses_a_workbook(client, gestionnaire, monkeypatch):
    monkeypatch.setattr(staging, "LARGE_WORKBOOK_BYTES", 100)
    lot = deposer(gestionnaire, as_xlsx(["Nom"], ["Crèche"]))
    run_jobs()
    client.force_login(gestionnaire)
    page = client.get(lot.get_absolute_url()).text
    assert "Aucune colonne" in page
    assert "déjà dans le portail" not in page
    assert not Morceau.objects.exists()
    with pytest.raises(ValidationError, match="pas un classeur"):
        deposer(gestionnaire, b"PK" + bytes(200))
