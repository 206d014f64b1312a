"""Point search, against a sandbox whose every message is checked by Enedis's schemas."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.urls import reverse

from points.models import Commune, Point
from points.services import communes
from points.services.consultation import consulter
from points.services.recherche import CommuneUnclear, criteres_of
from portal.audit.models import Echange
from portal.sandbox.sge import catalogue, directory, fiche
from tests.support.journal import recorded
from tests.support.people import api_client

URL = "/api/v1/points/rechercher/"
CUCURON = {"code_postal": "84160", "code_insee": "84042"}
PROSPECT = CUCURON | {"voie": "1 RUE DE LA MER", "nom": "TES", "hors_perimetre": True}
FILE = b"""Code_commune_INSEE;Nom_commune;Code_postal;Ligne_5
84042;CUCURON;84160;
84026;CADENET;84160;
44109;NANTES;44000;
44109;NANTES;44300;
42218;ST ETIENNE;42000;TERRENOIRE
75111;PARIS 11;75011;
"""


@pytest.fixture
def loaded(db):
    communes.charger(content=FILE, user=None)


def where(point):
    return {"code_postal": point.adresse.code_postal, "code_insee": point.adresse.insee}


@pytest.mark.parametrize(
    ("typed", "insee"),
    [
        ("1 rue de la Mer 84160 Cucuron", "84042"),
        ("1 rue de la mer à Cucuron", "84042"),
        ("1 rue de la Mer Cucuron 84160", "84042"),
        ("1 rue de la Mer, 84160 Cucurron", "84042"),
        ("1 rue de la Mer, 42000", "42218"),
        ("1 rue de la Mer, Saint-Étienne, France", "42218"),
        ("1 rue de la Mer 42000 Terrenoire", "42218"),
        ("1 rue de la Mer 75011 Paris", "75111"),
        ("1 rue de la Mer Paris 11e", "75111"),
    ],
)
def test_nobody_types_an_insee_code(loaded, typed, insee):
    criteres = criteres_of(adresse_libre=typed)
    assert (criteres.voie, criteres.code_insee) == ("1 RUE DE LA MER", insee)


@pytest.mark.parametrize(
    ("typed", "choices"),
    [
        ("1 route de Cadenet, 84160", ["84160 CADENET", "84160 CUCURON"]),
        ("1 rue de la Mer à Nantes", ["44000 NANTES", "44300 NANTES"]),
        ("1 rue de la Mer 44999 Nantes Cedex", ["44000 NANTES", "44300 NANTES"]),
        ("1 rue de la Mer 42000 Cadenet", ["84160 CADENET", "42000 ST ETIENNE"]),
        ("1 rue de la Mer", []),
    ],
)
def test_a_doubtful_commune_is_asked_for_and_never_guessed(loaded, typed, choices):
    with pytest.raises(CommuneUnclear) as unclear:
        criteres_of(adresse_libre=typed)
    assert list(map(str, unclear.value.towns)) == choices


def test_without_the_file_the_communes_of_known_points_serve(sandbox, conseiller):
    known = catalogue.POINTS[catalogue.C5_HC].adresse
    typed = f"1 rue de la Mer {known.code_postal} {known.commune}"
    with pytest.raises(CommuneUnclear, match="administrateur"):
        criteres_of(adresse_libre=typed)
    consulter(prm=catalogue.C5_HC, user=conseiller)
    assert criteres_of(adresse_libre=typed).code_insee == known.insee


def test_a_prospect_is_found_and_the_log_keeps_no_name(judged_sandbox, conseiller):
    found = api_client(conseiller).post(URL, PROSPECT | {"voie": "1, r. de la Mer"}).json()

    [point] = found["results"]
    assert (point["prm"], point["nom"]) == (directory.BY_THE_SEA, "TEST")
    assert point["adresse"] == ["1 RUE DE LA MER", "84160 CUCURON"]
    assert recorded("point.recherche")[0].details["code_insee"] == "84042"
    assert recorded("point.trouve")[0].point == directory.BY_THE_SEA
    exchange = Echange.objects.get()
    assert not any(text in exchange.requete + exchange.reponse for text in (">TES", "LA MER"))
    assert not Point.objects.exists()


def test_by_meter_number_siret_and_name(judged_sandbox, conseiller, partenaire):
    judged_sandbox.sge.change(catalogue.C4, ours=True)
    point = catalogue.POINTS[catalogue.C4]
    siret = directory.siret(point)
    for asked in (
        where(point) | {"matricule": fiche.serial(point), "voie": "", "nom": None},
        where(point) | {"nom": "etablissements"},
        {"siret": f"{siret[:9]} {siret[9:]}"},
    ):
        found = [api_client(u).post(URL, asked).json()["results"] for u in (conseiller, partenaire)]
        assert [(each["prm"], each["nom"]) for [each] in found] == [
            (point.prm, directory.occupant(point)),
            (point.prm, ""),
        ]


@pytest.mark.parametrize(
    ("asked", "code", "advice", "calls"),
    [
        ({"nom": "TEST"}, "SGT4F7", "code postal", 0),
        (CUCURON, "SGT4F7", "la voie", 0),
        (PROSPECT | {"nom": "TE"}, "SGT4F10", "trois caractères", 0),
        (CUCURON | {"categorie": "RES"}, "SGT4F8", "numéro du compteur", 1),
        (PROSPECT | {"code_insee": "84999"}, "SGT4F6", "Vérifiez la commune", 1),
        (PROSPECT | {"nom": "<A&B>\x01"}, None, "sans le nom", 1),
    ],
)
def test_each_dead_end_says_what_to_try(judged_sandbox, conseiller, asked, code, advice, calls):
    response = api_client(conseiller).post(URL, asked)
    answer = response.json()
    assert (response.status_code, answer.get("code_operateur")) == (422 if code else 200, code)
    assert advice in answer["conseil"]
    assert len(judged_sandbox.received("recherche")) == calls


def test_an_apostrophe_is_tried_both_ways(judged_sandbox, conseiller):
    api_client(conseiller).post(URL, CUCURON | {"voie": "rue de l’Église"})
    sent = [call.field("numeroEtNomVoie") for call in judged_sandbox.received("recherche")]
    assert sent == ["RUE DE L'EGLISE", "RUE DE L EGLISE"]


@pytest.mark.parametrize("window", ["MINUTE", "DAY"])
def test_only_a_partner_is_limited(
    sandbox, settings, conseiller, partenaire, autre_partenaire, window
):
    setattr(settings, f"SGE_PARTNER_SEARCHES_PER_{window}", 2)
    for user, last in ((conseiller, 200), (partenaire, 429)):
        answers = [api_client(user).post(URL, PROSPECT) for _ in range(3)]
        assert [each.status_code for each in answers] == [200, 200, last]
    assert int(answers[-1]["Retry-After"]) > 50
    assert len(sandbox.received("recherche")) == 5
    assert api_client(autre_partenaire).post(URL, PROSPECT).status_code == 200


def test_the_page_asks_for_the_commune_then_widens_its_search(sandbox, loaded, client, conseiller):
    client.force_login(conseiller)

    def search(**typed):
        return client.post(reverse("points:rechercher"), typed).text

    assert 'value="84160 84042"' in search(adresse="1 rue de la Mer 84160")
    page = search(adresse="1 rue de la Mer 84160", nom="Mme Autre", commune="84160 84042")
    assert directory.BY_THE_SEA in page
    assert "pas reconnu le nom" in page
    assert "Aucun point trouvé" in search(adresse="9 rue Absente, Cucuron")
    assert "14 chiffres" in search(siret="123")
    assert "ou bien un SIRET" in search()


def test_an_admin_loads_the_file_and_a_bad_one_changes_nothing(client, administrateur, tmp_path):
    client.force_login(administrateur)
    url = reverse("admin:points_commune_add")
    assert client.post(url, {"fichier": SimpleUploadedFile("c.csv", FILE)}).status_code == 302
    assert "colonne" in client.post(url, {"fichier": SimpleUploadedFile("c.csv", b"a;b")}).text
    assert Commune.objects.count() == 7

    (tmp_path / "c.csv").write_bytes(b"\n".join(FILE.splitlines()[:2]))
    call_command("communes", tmp_path / "c.csv")
    assert Commune.objects.get().nom == "CUCURON"
