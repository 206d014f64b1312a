import html
import re

import pytest
from django.urls import reverse

from demandes.etats import Etat
from demandes.models import Demande
from demandes.models.chf import CHAMPS
from demandes.services import constats, preparation, rendez_vous
from demandes.views import parcours
from portal.audit.models import Evenement
from portal.jobs.models import Job
from portal.sandbox.omega import catalogue
from tests.support.demandes import VISITE, brouillon, envoyee, jour, traitee, verifiee

pytestmark = pytest.mark.usefixtures("sandbox")


@pytest.fixture
def client(client, gestionnaire):
    client.force_login(gestionnaire)
    return client


def agir(client, demande, action, **fields):
    fields = {"action": action, "version": demande.version} | fields
    return client.post(reverse("demandes:agir", args=[demande.pk]), fields, follow=True)


def etape(demande, slug):
    return reverse("demandes:saisie", args=[demande.pk, slug])


def test_the_wizard_asks_for_every_field():
    assert sorted(parcours.PAR_CHAMP) == sorted(CHAMPS)


def test_every_state_has_its_page_and_only_those_who_may_act_get_buttons(
    client, gestionnaire, auditeur, administrateur
):
    user = gestionnaire
    for pce in (
        catalogue.FERME,
        catalogue.TELEPHONE,
        catalogue.INTERROMPU,
        catalogue.CAR_HORS_PLAGE,
    ):
        envoyee(user, pce)
    for pce in (catalogue.UNKNOWN, catalogue.MHS_DEMANDEE):
        verifiee(user, pce)
    envoyee(user, catalogue.SYNCHRO, **VISITE)
    traitee(
        rendez_vous.accepter_rdv(demande=envoyee(user, catalogue.SEMESTRIEL, **VISITE), user=user)
    )
    constats.constater_effet(demande=envoyee(user), user=user, date=jour(0), confirmer=True)
    preparation.abandonner(demande=brouillon(user), user=user, motif="Doublon")
    brouillon(user)
    preparation.verifier(demande=brouillon(user, catalogue.T1), user=user)
    demandes = list(Demande.objects.all())
    assert set(Etat) - {each.etat for each in demandes} == {Etat.ENVOI, Etat.DIALOGUE}

    for demande in demandes:
        assert demande.get_etat_display() in client.get(demande.get_absolute_url()).text
    client.force_login(auditeur)
    for demande in demandes:
        assert "<button" not in client.get(demande.get_absolute_url()).text.split("<main")[1].split(
            "</main"
        )[0].replace('<button type="button"', "")
    assert Evenement.objects.filter(action="demande.lue", user=auditeur).count() == len(demandes)
    client.force_login(administrateur)
    assert demandes[0].pce in client.get(reverse("admin:demandes_demande_changelist")).text
    page = reverse("admin:demandes_demande_change", args=[demandes[0].pk])
    assert "Brouillon créé" in client.get(page).text
    assert client.post(page, {"etat": "effective"}).status_code == 403


def test_a_partner_is_not_told_who_acted_for_the_supplier(client, gestionnaire, partenaire):
    demande = preparation.reprendre(demande=brouillon(partenaire), user=gestionnaire)
    preparation.abandonner(demande=demande, user=gestionnaire)
    client.force_login(partenaire)

    for url in (demande.get_absolute_url(), reverse("demandes:liste") + "?etat=toutes"):
        page = client.get(url).text
        assert gestionnaire.organisation.nom in page
        assert gestionnaire.username not in page


def test_a_large_figure_is_shown_in_groups_that_read_back(client, gestionnaire):
    demande = brouillon(gestionnaire, tarif_actuel="T1", car_kwh=1_200_000)
    shown = re.search(r'name="car_kwh" value="(.*?)"', client.get(etape(demande, "contrat")).text)
    client.post(etape(demande, "contrat"), {"car_kwh": shown[1]})

    assert (shown[1].split(), traitee(demande).car_kwh) == (["1", "200", "000"], 1_200_000)


def test_a_forced_date_is_explained_and_cannot_be_typed_over(client, gestionnaire):
    demande = verifiee(gestionnaire, catalogue.MHS_DEMANDEE)

    for slug in parcours.PAR_SLUG:
        assert "mise hors service" in client.get(etape(demande, slug)).text or slug == "client"
    client.post(etape(demande, "contrat"), {"date_demandee": jour(60)})
    assert traitee(demande).date_demandee == jour(4)


def test_a_missing_authorisation_is_offered_on_the_spot(client):
    page = client.post(reverse("demandes:nouvelle"), {"pce": catalogue.GAZPAR}, follow=True).text
    assert 'value="verifier" disabled' in page

    link = re.search(r'href="([^"]*portees=[^"]*)"', page)[1]
    assert catalogue.GAZPAR in client.get(html.unescape(link)).text


def test_a_known_pce_leads_to_its_open_request(client, gestionnaire):
    demande = brouillon(gestionnaire)

    assert (
        client.post(reverse("demandes:nouvelle"), {"pce": demande.pce}).url
        == demande.get_absolute_url()
    )
    assert "en a 3" in client.post(reverse("demandes:nouvelle"), {"pce": "123"}).text


def test_typing_never_calls_grdf_and_an_unreadable_field_costs_only_itself(
    sandbox, client, gestionnaire
):
    demande = brouillon(gestionnaire)
    typed = {"date_demandee": "31/02/2030", "tarif": "T3", "aller": "releve"}
    answer = client.post(etape(demande, "contrat"), typed, headers={"HX-Request": "true"})
    client.post(etape(demande, "point"), {"pce": demande.pce, "aller": "point"})

    assert "n’existe pas au calendrier" in answer.text
    assert (traitee(demande).tarif, sandbox.calls) == ("T3", [])


def test_a_field_that_omega_blames_is_offered_though_it_did_not_seem_to_apply(client, gestionnaire):
    demande = envoyee(gestionnaire, catalogue.TELEPHONE)
    client.post(
        etape(demande, "releve"),
        {"option_prestation": "12", "contact_telephone": "0639980001", "plage": "DM"},
    )

    assert (traitee(demande).contact_telephone, demande.plage, demande.erreurs_omega) == (
        "0639980001",
        "",
        [],
    )


def test_a_second_click_changes_nothing_and_says_so(sandbox, client, gestionnaire):
    demande = verifiee(gestionnaire)
    agir(client, demande, "envoyer")

    assert "Cette action est impossible" in agir(client, demande, "envoyer").text
    assert (traitee(demande).etat, len(sandbox.received("CreerDemandeCHF"))) == (
        Etat.DATE_DEMANDEE,
        1,
    )


def test_a_warning_comes_back_as_a_question(client, gestionnaire):
    demande = envoyee(gestionnaire, catalogue.REPONSE_PERDUE)

    assert "Confirmer quand même" in agir(client, demande, "regler", situation="non_creee").text
    agir(client, demande, "regler", situation="non_creee", confirmer="1")
    assert traitee(demande).etat == Etat.BROUILLON


def test_the_work_list_puts_people_first_filters_and_exports(
    client, gestionnaire, conseiller, django_assert_max_num_queries
):
    draft = brouillon(conseiller)
    rejected, unknown = (
        envoyee(gestionnaire, pce) for pce in (catalogue.TELEPHONE, catalogue.INTERROMPU)
    )
    closed = preparation.abandonner(
        demande=brouillon(gestionnaire, catalogue.T1), user=gestionnaire
    )

    def rows(**query):
        return client.get(reverse("demandes:liste"), query).context["listing"].page.rows

    with django_assert_max_num_queries(11):
        assert rows() == [unknown, rejected, draft]
    assert rows(etat="a_traiter") == [unknown, rejected]
    assert rows(responsable=conseiller.pk) == [draft]
    assert rows(q=closed.pce) == [closed]
    assert rows(au=jour(1)) == []
    export = client.get(reverse("demandes:liste"), {"etat": "abandonnee", "export": "csv"})
    assert f'=""{closed.pce}""' in b"".join(export).decode()


def test_sending_in_bulk_leaves_warnings_to_a_person(client, gestionnaire):
    clean, doubtful = verifiee(gestionnaire), verifiee(gestionnaire, catalogue.T1, tarif_actuel="")
    answer = client.post(
        reverse("demandes:liste"), {"action": "envoyer", "tout": "on"}, follow=True
    )

    assert f"N° {doubtful.pk}\u00a0: À confirmer" in answer.text
    assert Job.objects.get(queue="bulk").arguments == {"demande": clean.pk}
