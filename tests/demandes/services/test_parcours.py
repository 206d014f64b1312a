"""From the draft to the appointment: nothing changes silently, and nobody waits for nothing."""

import datetime as dt

import pytest
from django.utils import timezone

from demandes.etats import Etat
from demandes.models import Demande
from demandes.selectors import controles, files, preremplissage
from demandes.services import constats, preparation
from portal.sandbox.omega import catalogue
from tests.support.demandes import VISITE, brouillon, envoyee, jour, mardi, traitee, verifiee
from tests.support.jobs import run_jobs
from tests.support.people import api_client, autoriser


def test_the_users_date_comes_back_when_the_pce_is_corrected(sandbox, gestionnaire):
    demande = verifiee(gestionnaire, catalogue.MHS_PROGRAMMEE, option_prestation="")
    assert (demande.date_demandee, demande.date_souhaitee) == (jour(2), mardi())
    posted_back = {"date_demandee": jour(2), "option_prestation": demande.option_prestation}
    preparation.modifier(demande=demande, user=gestionnaire, donnees=posted_back)

    demande = preparation.modifier(
        demande=demande, user=gestionnaire, donnees={"pce": catalogue.T1}
    )

    assert (demande.date_demandee, demande.option_prestation) == (mardi(), "")


def test_option_3_goes_through_without_a_slot(sandbox, gestionnaire):
    fields = {"frequence_releve": "6M", "option_prestation": "3"}
    assert envoyee(gestionnaire, catalogue.SEMESTRIEL, **fields).etat == Etat.DATE_DEMANDEE


@pytest.mark.parametrize(
    ("choix", "libre", "pris"),
    [
        ("demander", Etat.ATTENTE_RDV, Etat.ATTENTE_RDV),
        ("accepter", Etat.RDV_PROGRAMME, Etat.ATTENTE_RDV),
        ("date_demandee", Etat.DATE_DEMANDEE, Etat.DATE_DEMANDEE),
    ],
)
def test_a_bulk_send_continues_the_dialogue_as_chosen(
    sandbox, gestionnaire, client, choix, libre, pris
):
    pces = (catalogue.SEMESTRIEL, catalogue.CRENEAUX)
    demandes = [verifiee(gestionnaire, pce, **VISITE) for pce in pces]
    client.force_login(gestionnaire)

    client.post("/demandes/", {"action": "envoyer", "tout": "on", "si_rendez_vous": choix})
    run_jobs()

    assert [traitee(each).etat for each in demandes] == [libre, pris]
    assert [each.date for each in sandbox.omega.creations()] == [mardi(), mardi()]


def test_an_open_dialogue_says_how_long_it_has_waited(sandbox, gestionnaire, client):
    demande = envoyee(gestionnaire, catalogue.CRENEAUX, **VISITE)
    assert demande.dialogue_ouvert_le
    Demande.objects.update(dialogue_ouvert_le=timezone.now() - dt.timedelta(hours=3))
    client.force_login(gestionnaire)

    for url in ("/demandes/", demande.get_absolute_url()):
        assert "depuis 3\u00a0heures" in client.get(url).text


def test_each_role_has_the_queues_that_it_can_act_on(sandbox, conseiller, gestionnaire, auditeur):
    draft = verifiee(conseiller)
    lost = envoyee(gestionnaire, catalogue.REPONSE_PERDUE)
    preparation.reprendre(demande=lost, user=conseiller)

    def queues():
        return [set(files.a_traiter_par(user)) for user in (conseiller, gestionnaire, auditeur)]

    assert queues() == [{draft}, {lost}, set()]
    assert (
        api_client(conseiller)
        .post(f"/api/v1/demandes/{draft.pk}/marquer_prete/")
        .json()["prete_le"]
    )
    assert queues() == [set(), {lost, draft}, set()]
    assert draft in Demande.objects.a_traiter()
    counts = Demande.objects.decompte(["issue_inconnue", "prete", "numero_conteste"])
    assert counts == {"issue_inconnue": 1, "prete": 1}
    preparation.modifier(demande=draft, user=conseiller, donnees={"tarif": ""})
    assert queues() == [{draft}, {lost}, set()]
    assert (
        api_client(conseiller).post(f"/api/v1/demandes/{draft.pk}/marquer_prete/").status_code
        == 400
    )


def test_lists_and_filters_use_the_booked_date(sandbox, gestionnaire, client):
    demande = envoyee(gestionnaire)
    constats.regler(demande=demande, user=gestionnaire, situation="rdv_programme", date=jour(50))
    client.force_login(gestionnaire)

    assert f"{jour(50):%d/%m/%Y}" in client.get("/demandes/", {"du": jour(49)}).text
    for day, count in ((jour(50), 1), (mardi(), 0)):
        found = api_client(gestionnaire).get("/api/v1/demandes/", {"du": day, "au": day})
        assert len(found.json()["results"]) == count
    for etat in ("pour_moi", *files.PAR_CLE):
        assert client.get("/demandes/", {"etat": etat}).context["listing"].page.rows == []


def test_a_pce_that_we_supply_warns_and_leads_to_its_request(
    sandbox, gestionnaire, partenaire, client
):
    done = envoyee(gestionnaire, date_demandee=jour(0))
    constats.constater_effet(demande=done, user=gestionnaire)
    client.force_login(gestionnaire)
    link = f'href="{done.get_absolute_url()}"'

    consent = client.get(done.autorisation.get_absolute_url()).text
    assert (link in consent, "Fourni depuis le" in consent, "?pce=" in consent) == (
        True,
        True,
        False,
    )
    assert link in client.post("/demandes/nouvelle/", {"pce": done.pce}).text
    assert Demande.objects.count() == 1
    client.post("/demandes/nouvelle/", {"pce": done.pce, "deja_fourni": done.pce})
    warned = [
        controles.bilan(each) for each in (Demande.objects.latest("pk"), brouillon(partenaire))
    ]
    assert ["deja_fourni" in [a.code for a in each.avertissements] for each in warned] == [
        True,
        False,
    ]


def test_the_wizard_starts_from_the_customer_who_consented(conseiller, client):
    signed = {
        "client_nom": "Fictive SA",
        "client_siret": "00000001800002",
        "signataire": "A. Fictif",
    }
    fiche = autoriser(conseiller, catalogue.GAZPAR, client_type="entreprise", **signed).client
    fiche.telephone, fiche.email = "0639980001", "fictive@example.org"
    fiche.save()
    client.force_login(conseiller)

    client.post("/demandes/nouvelle/", {"pce": catalogue.GAZPAR})

    demande = Demande.objects.get()
    assert (demande.raison_sociale, demande.siret) == ("Fictive SA", "00000001800002")
    assert (demande.telephone_portable, demande.fiche_client) == ("0639980001", fiche)
    assert 'value="A. Fictif"' in client.get(f"/demandes/{demande.pk}/saisie/releve/").text
    assert "A. Fictif" in client.get(f"/demandes/{demande.pk}/saisie/recapitulatif/").text


@pytest.mark.parametrize(
    ("nom", "parts"),
    [
        ("Camille de l’Exemple", ("", "Camille", "de l’Exemple")),
        ("M. LE FICTIF Jean Marie", ("Mr", "Jean Marie", "LE FICTIF")),
        ("Madame Fictive", ("Mme", "", "Fictive")),
    ],
)
def test_a_full_name_is_split(nom, parts):
    assert tuple(preremplissage.decouper(nom).values()) == parts
