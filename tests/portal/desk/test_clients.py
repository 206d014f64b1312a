import datetime as dt

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from demandes.services import preparation
from points.models import Autorisation, Client, Point
from points.services import autorisations, clients, consultation
from portal import paris
from portal.desk import search
from portal.imports import services as imports_services
from portal.imports.models import Lot
from portal.sandbox import faults
from portal.sandbox.sge import catalogue
from portal.soap.errors import Refusal
from tests.support.jobs import run_jobs
from tests.support.people import api_client, autoriser

PRM, PCE, EITHER = catalogue.C5_BASE, "21000000000001", "21000000000002"
NOUVELLE = "/autorisations/nouvelle/"


@pytest.fixture
def desk(client, gestionnaire):
    client.force_login(gestionnaire)
    return client


@pytest.fixture
def typed():
    today = paris.today()
    return {
        "points": PRM,
        "portees": ["mesures"],
        "signee_le": today,
        "expire_le": today + dt.timedelta(days=9),
        "titulaire_depuis": "2019",
        "preuve_reference": "M-1",
    }


def sites(response, energy):
    overview = response.context["overview"]
    return {each.identifiant: bool(each.autorise_jusqu_au) for each in getattr(overview, energy)}


def test_electricity_and_gas_side_by_side(desk, gestionnaire):
    Point.objects.create(prm=PRM)
    signed = autoriser(gestionnaire, PRM, PCE, EITHER, "GI123456")
    names = {"prenom": "Client", "nom": "Fictif"}
    draft = preparation.creer(user=gestionnaire, donnees={"pce": PCE, **names})

    page = desk.get(signed.client.get_absolute_url())

    assert sites(page, "electricite") == {PRM: True, EITHER: True}
    assert sites(page, "gaz") == {PCE: True, EITHER: True, "GI123456": True}
    assert draft.get_absolute_url() in page.text
    autorisations.revoquer(autorisation=signed, user=gestionnaire)
    page = desk.get(signed.client.get_absolute_url())
    assert sites(page, "electricite") == {PRM: False, EITHER: False}
    assert [event.title for event in page.context["events"]] == [
        f"{signed} révoquée",
        f"{draft} : brouillon",
        f"{signed} enregistrée",
        "Fiche créée",
    ]


def test_a_customer_who_has_moved_out_no_longer_holds_or_names_the_point(desk, gestionnaire):
    point, long_ago = Point.objects.create(prm=PRM), dt.date(2020, 1, 1)
    left = autoriser(gestionnaire, PRM, client_nom="Alix Parti", signee_le=long_ago).client
    for url in (point.get_absolute_url(), "/points/"):
        assert left.get_absolute_url() in desk.get(url).text
    autoriser(gestionnaire, PRM, client_nom="Billie Arrivée", titulaire_depuis=dt.date(2024, 1, 1))
    assert sites(desk.get(left.get_absolute_url()), "electricite") == {PRM: False}
    for url in (point.get_absolute_url(), "/points/"):
        text = desk.get(url).text
        assert ("Billie Arrivée" in text, "Alix Parti" in text) == (True, False)


def test_more_sites_and_customers_take_no_more_queries(desk, gestionnaire):
    def queries(numbers):
        prms = [Point.objects.create(prm=f"0200000000{n:04}").prm for n in numbers]
        client = clients.creer(user=gestionnaire, nom=f"Client {len(prms)}")
        for prm in prms:
            autoriser(gestionnaire, prm, "GI" + prm[-6:], client=client)
            clients.creer(user=gestionnaire, nom=prm)
        desk.get("/clients/")
        with CaptureQueriesContext(connection) as captured:
            desk.get(client.get_absolute_url())
            desk.get("/clients/")
        return len(captured)

    assert queries(range(1)) == queries(range(1, 12))


@pytest.mark.parametrize(
    "typed",
    ["coeur crè", "06 39 98 00 01", "+33639980001", "Z@example.org", "SIRET 00000000000018"],
)
def test_the_search_finds_a_customer_of_one_s_own(conseiller, partenaire, typed):
    known = {"siret": "00000000000018", "telephone": "0639980001", "email": "z@example.org"}
    client = clients.creer(user=conseiller, nom="Crèche du Cœur", **known)
    results = search.find(typed, conseiller, limit=5)
    assert [entry.url for entry in results.groups[0].entries] == [client.get_absolute_url()]
    assert search.find(typed, partenaire, limit=5).groups == []


def test_a_new_customer_is_shown_their_likes_once(desk, gestionnaire):
    known = clients.creer(user=gestionnaire, nom="Zoé Fictive")
    new = {"type": "personne", "nom": "FICTIVE Zoe"}
    assert known.get_absolute_url() in desk.post("/clients/nouveau/", new).text
    page = desk.post("/clients/nouveau/", new | {"homonyme": "1"}, follow=True)
    assert page.context["doublons"] == [known]


def test_merge_then_split(desk, gestionnaire):
    kept, other = autoriser(gestionnaire, PRM), autoriser(gestionnaire, PCE)
    merge, split = (
        reverse(f"desk:client_{name}", args=[kept.client_id]) for name in ("fusionner", "scinder")
    )
    assert desk.get(merge).context["candidates"] == [other.client]
    page = desk.post(merge, {"doublon": other.client_id}, follow=True)
    assert f"Fusion avec la fiche n° {other.client_id}" in page.text
    assert desk.get(other.client.get_absolute_url()).url == kept.client.get_absolute_url()
    new = {"type": "personne", "nom": "Billie"}
    assert "Choisissez au moins un dossier" in desk.post(split, new).text
    desk.post(split, new | {"autorisations": other.pk})
    assert Autorisation.objects.get(pk=other.pk).client.nom == "Billie"


def test_the_picker_offers_and_accepts_only_the_organisation_s_own(
    desk, gestionnaire, partenaire, typed
):
    ours, theirs = (clients.creer(user=user, nom="Zoé <b>") for user in (gestionnaire, partenaire))
    offered = desk.get("/clients/choisir/", {"suit": "client_nom", "client_nom": "zoe"})
    assert (offered.context["clients"], "<b>" in offered.text) == ([ours], False)
    assert "Ce client n’existe pas" in desk.post(NOUVELLE, typed | {"client": theirs.pk}).text
    desk.post(NOUVELLE, typed | {"client": ours.pk, "client_nom": "zo"})
    signed = Autorisation.objects.get()
    assert (signed.client, signed.client_nom) == (ours, "Zoé <b>")
    assert signed.titulaire_depuis == dt.date(2019, 12, 31)


def test_an_import_takes_the_picked_customer_for_rows_that_name_no_other(
    desk, gestionnaire, sandbox, typed
):
    picked = clients.creer(user=gestionnaire, nom="Zoé Fictive")
    cells = f"PRM\tClient\n{PRM}\t\n{catalogue.C5_HC}\tAlix Fictif\n"
    upload = typed | {"cellules": cells, "client_choisi": picked.pk}
    desk.post(reverse("imports:nouveau", args=["points"]), upload)
    run_jobs()
    imports_services.lancer(lot=Lot.objects.get(), user=gestionnaire)
    run_jobs()
    assert picked.autorisations.get().identifiants() == [PRM]
    assert Client.objects.exclude(pk=picked.pk).get().nom == "Alix Fictif"


def test_gas_does_not_ask_since_when_nor_name_enedis(desk, typed):
    assert "Enedis peut" not in desk.get(NOUVELLE, {"points": "GI123456"}).text
    typed |= {"client_type": "personne", "client_nom": "Zoé", "titulaire_depuis": ""}
    assert "l’année suffit" in desk.post(NOUVELLE, typed).text
    gas = {"points": PCE, "portees": ["changement_fournisseur"], "titulaire_depuis": "?"}
    assert "Titulaire depuis" not in desk.post(NOUVELLE, typed | gas, follow=True).text


def test_a_prm_that_enedis_rejects_is_flagged_until_it_answers(desk, gestionnaire, sandbox):
    signed = autoriser(gestionnaire, PRM)
    pages = [signed.get_absolute_url(), signed.client.get_absolute_url(), "/autorisations/"]

    def flagged():
        listed = desk.get("/autorisations/", {"statut": "prm_rejete"}).context["listing"]
        shown = {"PRM rejeté" in desk.get(url).text.rpartition("</select>")[2] for url in pages}
        return shown | {bool(listed.page.rows)}

    for code, expected in (("SGT478", False), ("SGT401", True)):
        sandbox.fail(faults.sgt(code))
        with pytest.raises(Refusal):
            consultation.consulter(prm=PRM, user=gestionnaire)
        assert flagged() == {expected}
    consultation.consulter(prm=PRM, user=gestionnaire)
    assert flagged() == {False}


def test_the_customer_on_the_line_is_not_typed_again(desk, gestionnaire):
    earlier = autoriser(gestionnaire, PRM).client
    on_the_line, _ = (clients.creer(user=gestionnaire, nom=nom) for nom in ("Zoé Fictive", "Alix"))
    desk.get(on_the_line.get_absolute_url())
    finding = desk.get(reverse("points:rechercher"), {"client": on_the_line.pk})
    assert finding.context["form"]["nom"].value() == "Fictive"
    picker = desk.get(NOUVELLE, {"points": PRM}).context["form"].fields["client"].widget
    assert list(picker.suggestions) == [on_the_line, earlier]


@pytest.mark.parametrize("odd", ["a\0b", "9" * 30, "²", "%_\\@", "' | ! :*", "é" * 300, "-1"])
def test_odd_input_is_answered_without_a_crash(desk, gestionnaire, typed, odd):
    page, api = autoriser(gestionnaire, PRM).client.get_absolute_url(), api_client(gestionnaire)
    names = "q client client_q client_nom champ electricite gaz autorisations doublon"
    query = dict.fromkeys(names.split(), odd)
    reads = ["/clients/", "/clients/choisir/", "/recherche/", page, f"{page}fusionner/", NOUVELLE]
    for url in reads:
        assert desk.get(url, query).status_code == 200, url
    record = query | dict.fromkeys(("nom", "siret", "telephone", "email"), odd)
    for url in ("/clients/nouveau/", f"{page}modifier/", f"{page}scinder/", f"{page}fusionner/"):
        assert desk.post(url, record | {"type": "entreprise"}).status_code == 200, url
    assert desk.post(NOUVELLE, typed | query | {"titulaire_depuis": odd}).status_code == 200
    assert api.post("/api/v1/clients/", record).status_code == 400
    for route in ("clients", "autorisations"):
        assert api.get(f"/api/v1/{route}/", query).status_code in (200, 400)
    assert (Client.objects.count(), Autorisation.objects.count()) == (1, 1)
