import csv

import lxml.html
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from mesures.models import Collecte, Suivi
from points.models import Autorisation, Point, Preuve
from points.services import autorisations, consultation
from portal.audit.models import Evenement
from portal.jobs.models import Job
from portal.sandbox import faults
from portal.sandbox.sge import catalogue
from tests.support.people import autoriser

C5 = catalogue.C5_BASE
NOUVELLE = "/autorisations/nouvelle/"


@pytest.fixture
def desk(client, gestionnaire):
    client.force_login(gestionnaire)
    return client


@pytest.fixture
def typed(body):
    return body | {"client_type": "personne", "points": C5}


def test_every_kind_of_point_has_a_sheet(sandbox, desk, gestionnaire):
    prms = [
        catalogue.C5_ECLAIRAGE,
        catalogue.C5_NON_COMMUNICANT,
        catalogue.C5_RACCORDEMENT,
        catalogue.P4,
    ]
    autoriser(gestionnaire, *prms)
    for prm in prms:
        consultation.consulter(prm=prm, user=gestionnaire)
    for prm in [*prms, Point.objects.create(prm=C5).prm]:
        for tab in ("detail", "contrat", "comptage"):
            assert desk.get(reverse(f"points:{tab}", args=[prm])).status_code == 200


def test_the_sheets_queries_are_pinned(site, desk, django_assert_max_num_queries):
    desk.get(site.get_absolute_url())
    with django_assert_max_num_queries(11):
        desk.get(site.get_absolute_url())


def test_a_link_with_a_prm_calls_nobody(sandbox, desk):
    assert C5 in desk.get(reverse("points:consulter"), {"prm": C5}).text
    assert not sandbox.calls


def test_a_failed_refresh_shows_the_stored_data_the_code_and_what_to_do(site, sandbox, desk):
    sandbox.fail(faults.sgt("SGT478"))
    page = desk.post(reverse("points:actualiser", args=[site.prm]), follow=True).text
    for words in ("SGT478", "changer de fournisseur", "Réessayez une fois", "datent du", "820"):
        assert words in page


def test_without_enedis_stored_points_stay_up(site, desk, settings):
    settings.SGE_URL = ""
    for url in (site.get_absolute_url(), reverse("points:consulter")):
        assert "Enedis ne peut pas être consulté" in desk.get(url).text


def test_recording_refreshes_the_point_and_comes_back(sandbox, desk, typed, gestionnaire):
    consultation.consulter(prm=C5, user=gestionnaire)
    back = reverse("points:contrat", args=[C5])
    assert desk.post(NOUVELLE, typed | {"next": back}).url == back
    assert Point.objects.get().segment_code == "C5"
    response = desk.post(NOUVELLE, typed | {"next": "//example.org/"})
    assert response.url == Autorisation.objects.latest("pk").get_absolute_url()


def test_an_outage_does_not_lose_the_authorisation(site, sandbox, desk, typed):
    sandbox.fail(faults.http(503))
    page = desk.post(NOUVELLE, typed | {"points": site.prm}, follow=True).text
    assert "enregistrée" in page
    assert "Enedis n’a pas pu être consulté" in page


def test_several_known_points_are_refreshed_in_the_background(site, desk, typed, gestionnaire):
    consultation.consulter(prm=C5, user=gestionnaire)
    desk.post(NOUVELLE, typed | {"points": f"{C5}\r\n{site.prm}\r\nGI123456"})
    assert sorted(Job.objects.values_list("point", flat=True)) == [C5, site.prm]

    contract_only = {"points": f"{C5}\r\n{site.prm}", "portees": ["donnees_contractuelles"]}
    desk.post(NOUVELLE, typed | contract_only)
    assert Job.objects.latest("pk").arguments["prms"] == [C5, site.prm]


def test_a_bad_file_stores_nothing_and_keeps_what_was_typed(desk, typed):
    response = desk.post(NOUVELLE, typed | {"fichier": SimpleUploadedFile("a.pdf", b"MZ")})
    assert "ni un PDF ni une image" in response.context["form"].errors["fichier"][0]
    assert typed["client_nom"] in response.text
    assert not Autorisation.objects.exists()


def test_proof_renewal_and_revocation(desk, gestionnaire, typed):
    old = autoriser(gestionnaire, C5, client_nom="<b>Nom</b>", signee_le=typed["signee_le"])
    desk.post(
        reverse("points:joindre", args=[old.pk]), {"fichier": SimpleUploadedFile("a", b"%PDF-1.4")}
    )
    assert desk.get(reverse("points:preuve", args=[old.pk])).content == b"%PDF-1.4"
    renew = reverse("points:renouveler", args=[old.pk])
    assert 'value="&lt;b&gt;Nom' in desk.get(renew).text
    desk.post(renew, typed)
    new = Autorisation.objects.get(remplace=old)
    assert new.get_absolute_url() in desk.get(old.get_absolute_url()).text
    assert not Preuve.objects.filter(autorisation=new).exists()
    revoke = reverse("points:revoquer", args=[new.pk])
    assert "indiquez un motif" in desk.post(revoke).text
    assert "Déménagement" in desk.post(revoke, {"motif": "Déménagement"}, follow=True).text


def test_a_partner_learns_that_the_supplier_revoked_but_not_who(
    client, partenaire, autre_partenaire, conseiller, auditeur
):
    conseiller.first_name, conseiller.last_name = "Alix", "Fictif"
    conseiller.save()
    autorisation = autorisations.revoquer(autorisation=autoriser(partenaire, C5), user=conseiller)

    def history(reader):
        client.force_login(reader)
        page = lxml.html.fromstring(client.get(autorisation.get_absolute_url()).text)
        return [step.tail.strip() for step in page.xpath("//ol[@class='timeline']//strong")]

    assert history(auditeur) == ["par partenaire", "par Alix Fictif"]
    assert history(partenaire) == ["par partenaire", "par Fournisseur"]
    # An admin may move an account to another organisation.
    conseiller.organisation = autre_partenaire.organisation
    conseiller.save()
    assert history(partenaire) == ["par partenaire", "par un ancien intervenant"]


def test_the_form_to_sign_shows_only_addresses_that_the_user_may_see(
    site, client, conseiller, partenaire
):
    for user, shown in ((conseiller, True), (partenaire, False)):
        client.force_login(user)
        page = client.get(reverse("points:formulaire"), {"points": site.prm}).text
        assert ("CHAMOIS" in page) is shown


def test_points_are_found_by_address_and_exported_under_the_journal(site, desk, gestionnaire):
    consultation.consulter(prm=C5, user=gestionnaire)

    def exported(**query):
        response = desk.get("/points/", query | {"export": "csv-standard", "tri": "prm"})
        rows = csv.DictReader(response.getvalue().decode().splitlines())
        return [(row["PRM"], row["Segment"]) for row in rows]

    assert exported() == [(C5, ""), (site.prm, "C2")]
    assert Evenement.objects.get(action="point.exporte").point == site.prm
    for query in (
        {"q": "châmois, Tours"},
        {"q": "37000"},
        {"q": "30 000 000"},
        {"situation": "autorise"},
    ):
        assert exported(**query) == [(site.prm, "C2")]


def test_bulk_refresh_from_either_list(site, desk):
    for url, pk in (("/points/", site.pk), ("/autorisations/", site.accord.pk)):
        response = desk.post(url, {"action": "actualiser", "selection": pk})
        job = Job.objects.latest("pk")
        assert (response.url, job.arguments["prms"]) == (job.url, [site.prm])


def test_bulk_revocation_asks_for_a_reason_first(site, desk, gestionnaire):
    autoriser(gestionnaire, C5)
    chosen = {"action": "revoquer", "selection": site.accord.pk}
    assert "Motif" in desk.post("/autorisations/", chosen).text
    assert Autorisation.objects.filter(revoquee_le=None).count() == 2
    desk.post("/autorisations/", chosen | {"motif": "Fin du mandat"})
    assert Autorisation.objects.get(motif_revocation="Fin du mandat") == site.accord


@pytest.mark.parametrize(("action", "model"), [("collecter", Collecte), ("suivre", Suivi)])
def test_bulk_collection_and_follow_are_confirmed_then_handed_over(site, desk, action, model):
    page = lxml.html.fromstring(desk.post("/points/", {"action": action, "tout": "on"}).text)
    assert not model.objects.exists()
    (form,) = page.xpath("//main//form")
    desk.post(form.action, dict(form.form_values()))
    assert model.objects.get().point == site
