import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from demandes.models import Demande
from points.models import Adresse, Compteur, DispositifComptage, Point, Portefeuille
from points.services import autorisations
from portal.desk import search
from tests.support.people import autoriser, expirer, reloaded

PRM, PCE = "09111642617347", "GI123456"
POINT, DEMANDE = f"/points/{PRM}/", "Zoé Müller"


@pytest.fixture
def autorisation(conseiller):
    point = Point.objects.create(prm=PRM)
    Adresse.objects.create(
        point=point,
        numero_et_nom_voie="12 AV DE L'ÉGLISE",
        code_postal="42000",
        commune_libelle="ST ÉTIENNE",
    )
    dispositif = DispositifComptage.objects.create(point=point)
    Compteur.objects.create(dispositif=dispositif, matricule="021961234567")
    return autoriser(conseiller, PRM, client_nom="Crèche du Cœur")


@pytest.fixture
def demande(conseiller):
    owner = {"organisation": conseiller.organisation, "responsable": conseiller}
    names = {"prenom": "Zoé", "nom": "Müller", "reference": "DOS-77"}
    return Demande.objects.create(
        pce=PCE, etat="date_demandee", numero="A1B2C3D4", **owner, **names
    )


def found(typed, user):
    groups = search.find(search.tidy(typed), user, limit=5).groups
    return [entry.url for group in groups for entry in group.entries]


@pytest.mark.parametrize(
    "typed",
    [
        *(PRM, "091 116.426-173 47", f"PDL n° {PRM}", "0911 16", "42000", "0219 6123 4567"),
        *(
            f"Numéro du point : {PRM}",
            PRM[1:],
            "42 000 St Étienne",
            "eglise",
            "12 avenue de l’église",
            "Saint-Etienne EGLI",
            "CRECHE coeur",
            "cœur crè",
            "egl etienne",
        ),
    ],
)
def test_a_point_is_found_however_it_is_asked_for(autorisation, conseiller, typed):
    assert POINT in found(typed, conseiller)


@pytest.mark.parametrize("typed", ["1 avenue église", "église lyon", "' | ! :*", "\0", "é" * 999])
def test_other_words_find_nothing(autorisation, conseiller, typed):
    assert found(typed, conseiller) == []


@pytest.mark.parametrize(
    "typed",
    ["gi 123 456", "a1b2c3d4", "muller zoe", "dos-77", "n° {pk}", "CHF-{pk}", "N° de demande {pk}"],
)
def test_a_request_is_found(demande, conseiller, typed):
    assert demande.get_absolute_url() in found(typed.format(pk=demande.pk), conseiller)


@pytest.mark.parametrize("end", ["revoked", "expired"])
def test_a_name_stops_leading_to_the_point_with_the_consent(autorisation, conseiller, end):
    if end == "revoked":
        autorisations.revoquer(autorisation=autorisation, user=conseiller)
    else:
        expirer(autorisation)
    theirs = [each.get_absolute_url() for each in (autorisation.client, autorisation)]
    assert found("creche", conseiller) == theirs


def test_a_partner_finds_only_its_own(autorisation, demande, partenaire):
    for typed in (PRM, "eglise", "021961234567", "creche", PCE, "muller", str(demande.pk)):
        assert found(typed, partenaire) == []
    Portefeuille.objects.create(
        point=Point.objects.get(), organisation=partenaire.organisation, ajoute_par=partenaire
    )
    assert found("eglise", partenaire) == found("021961234567", partenaire) == [POINT]
    assert found(PRM, partenaire) == [POINT]
    assert found("creche", partenaire) == []


def test_an_unknown_number_offers_what_the_user_may_do(conseiller, auditeur):
    def offers(typed, user):
        return [entry.url.split("?")[1] for entry in search.find(typed, user, limit=5).offers]

    assert offers(PRM, conseiller) == [f"prm={PRM}", f"pce={PRM}"]
    assert offers("gi123456", conseiller) == [f"pce={PCE}"]
    assert offers(PRM, auditeur) == []


def test_a_known_prm_leads_straight_to_its_point(client, autorisation, conseiller):
    client.force_login(conseiller)
    assert client.get("/recherche/", {"q": "091 116 426 173 47"}).url == POINT
    assert "12 AV DE L&#x27;ÉGLISE" in client.get("/recherche/", {"q": "église"}).text


def test_queries_do_not_grow_with_the_results(autorisation, conseiller):
    def queries():
        with CaptureQueriesContext(connection) as captured:
            urls = found("eglise", reloaded(conseiller))
        return len(urls), len(captured)

    _, for_one = queries()
    for n in range(9):
        point = Point.objects.create(prm=f"3000000000000{n}")
        Adresse.objects.create(point=point, numero_et_nom_voie="1 rue de l’Église")
    shown, for_ten = queries()
    assert shown == 5
    assert for_ten <= for_one <= 15
