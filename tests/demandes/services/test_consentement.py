"""A switch leaves under its own customer's consent, and a withdrawal reaches a person."""

import pytest

from demandes.etats import Etat
from demandes.models import Demande
from demandes.services import constats, preparation
from points.models import Client
from points.services import autorisations
from portal.audit.models import Evenement
from portal.errors import AutorisationRequired
from portal.jobs.models import Queue
from portal.sandbox.omega import catalogue
from tests.support.demandes import VISITE, brouillon, chf, envoyee, jour, traitee, verifiee
from tests.support.people import api_client, autoriser

PCE, URL = catalogue.GAZPAR, "/api/v1/demandes/"
DATES = {"signee_le": jour(0), "expire_le": jour(300), "preuve_reference": "M-2"}
SOCIETE = dict.fromkeys(("civilite", "prenom", "nom"), "") | {"raison_sociale": "Fictive SA"}


def sous(user, autorisation, **fields):
    autoriser(user, PCE, **autorisation)
    demande = preparation.creer(user=user, donnees=chf(**fields))
    return traitee(preparation.verifier(demande=demande, user=user))


def envoyer(user, demande, **body):
    return api_client(user).post(f"{URL}{demande.pk}/envoyer/", body, format="json")


def a_traiter(user):
    return api_client(user).get(URL, {"a_traiter": "true"}).json()["results"]


def declarer(user, nom="Camille Fictive"):
    scope = {"points": [PCE], "portees": ["changement_fournisseur"]}
    return autorisations.declarer(user=user, client_nom=nom, **scope, **DATES)


@pytest.mark.parametrize(
    ("signed", "fields", "status"),
    [
        ({"client_nom": "Mme FICTIVÉ, camille"}, {}, 202),
        ({"client_nom": "Dominique Fictif"}, {}, 403),
        (
            {"client_nom": "Fictive SA", "client_siret": "00000001800010"},
            SOCIETE | {"siret": "00000001800002"},
            202,
        ),
        (
            {"client_nom": "Fictive SA", "client_siret": "12345678200002"},
            SOCIETE | {"siret": "00000001800002"},
            403,
        ),
    ],
    ids=["spelling", "someone else", "another site", "another company"],
)
def test_a_partner_sends_only_in_the_name_that_consented(
    sandbox, partenaire, signed, fields, status
):
    demande = sous(partenaire, signed, **fields)

    assert envoyer(partenaire, demande, confirmer=True).status_code == status
    traitee(demande)
    assert len(sandbox.omega.creations()) == (status == 202)


def test_a_gestionnaire_confirms_a_difference_one_request_at_a_time(
    sandbox, partenaire, gestionnaire
):
    demande = sous(partenaire, {"client_nom": "Camille Épouse"})
    with pytest.raises(AutorisationRequired):
        preparation.envoyer(demande=demande, user=gestionnaire, confirmer=True, queue=Queue.BULK)
    asked = envoyer(gestionnaire, demande).json()
    assert (asked["code"], "Camille Épouse" in asked["detail"]) == ("confirmation_requise", True)

    envoyer(gestionnaire, demande, confirmer=True)

    assert traitee(demande).etat == Etat.DATE_DEMANDEE
    entry = Evenement.objects.get(action="demande.ecart_confirme")
    assert (entry.user_id, entry.details["autorisation"]) == (
        gestionnaire.pk,
        demande.autorisation_id,
    )


def test_the_customers_own_authorisation_is_chosen_over_a_later_one(sandbox, gestionnaire):
    demande = verifiee(gestionnaire)
    autoriser(gestionnaire, PCE, client_nom="Dominique Fictif", signee_le=jour(0))

    assert envoyer(gestionnaire, demande).status_code == 202
    assert traitee(demande).autorisation.client_nom == "Camille Fictive"


@pytest.mark.parametrize("renewed", [False, True])
def test_a_withdrawal_lists_the_switch_until_it_is_cancelled(
    sandbox, partenaire, gestionnaire, client, renewed
):
    demande = envoyee(partenaire)
    autorisation = demande.autorisation
    if renewed:
        autorisation = autorisations.renouveler(autorisation=autorisation, user=partenaire, **DATES)
    assert a_traiter(partenaire) == []

    autorisations.revoquer(autorisation=autorisation, user=partenaire)

    for user in (partenaire, gestionnaire):
        (row,) = a_traiter(user)
        assert (row["id"], "faire annuler" in row["a_faire"]) == (demande.pk, True)
    client.force_login(gestionnaire)
    assert "Annulez-la sur le portail OMEGA" in client.get(demande.get_absolute_url()).text
    constats.constater_annulation(demande=demande, user=gestionnaire)
    assert a_traiter(partenaire) == []
    constats.regler(demande=demande, user=gestionnaire, situation="date_demandee")
    assert len(a_traiter(partenaire)) == 1


def test_only_the_same_customers_new_consent_lifts_it(sandbox, gestionnaire, partenaire):
    demande = envoyee(gestionnaire)
    autorisations.revoquer(autorisation=declarer(partenaire), user=partenaire)
    assert a_traiter(gestionnaire) == []
    autorisations.revoquer(autorisation=demande.autorisation, user=gestionnaire)
    declarer(gestionnaire, "Dominique Fictif")
    assert len(a_traiter(gestionnaire)) == 1

    again = declarer(gestionnaire)

    assert (a_traiter(gestionnaire), traitee(demande).autorisation) == ([], again)


def test_an_open_dialogue_can_be_abandoned_after_a_withdrawal(sandbox, gestionnaire):
    demande = envoyee(gestionnaire, catalogue.SEMESTRIEL, **VISITE)
    autorisations.revoquer(autorisation=demande.autorisation, user=gestionnaire)

    assert "abandonner" in a_traiter(gestionnaire)[0]["a_faire"]
    assert traitee(preparation.abandonner(demande=demande, user=gestionnaire)).etat == "abandonnee"


def test_an_older_authorisation_does_not_carry_a_send_past_a_withdrawal(sandbox, gestionnaire):
    demande, latest = verifiee(gestionnaire), declarer(gestionnaire)
    preparation.envoyer(demande=demande, user=gestionnaire)
    autorisations.revoquer(autorisation=latest, user=gestionnaire)

    assert (traitee(demande).etat, sandbox.omega.creations()) == (Etat.RECEVABLE, [])


def test_a_request_joins_the_customer_who_signed(partenaire, autre_partenaire):
    signed, api = declarer(partenaire, "FICTIVE Camille"), api_client(partenaire)

    by_name = api.post(URL, chf(), format="json").json()
    by_id = api.post(URL, {"pce": catalogue.T1, "client": signed.client_id}, format="json").json()
    theirs = api_client(autre_partenaire).post(URL, {"pce": PCE, "client": signed.client_id})

    assert by_name["client"] == by_id["client"] == signed.client_id
    assert (by_id["prenom"], by_id["nom"], theirs.status_code) == ("Camille", "Fictive", 400)
    assert len(api.get(URL, {"client": signed.client_id}).json()["results"]) == 2


def test_a_name_typed_bit_by_bit_leaves_one_customer(conseiller):
    demande = brouillon(conseiller)
    for nom in ("Ex", "Exemple", "Fictive"):
        preparation.modifier(demande=demande, user=conseiller, donnees={"nom": nom})

    assert Demande.objects.get().fiche_client == Client.objects.get()
