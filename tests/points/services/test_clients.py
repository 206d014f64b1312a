import datetime as dt

import pytest
from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction

from demandes.services import preparation
from points.models import Autorisation, Client
from points.services import autorisations, clients
from portal import paris
from portal.errors import Conflict, Forbidden
from tests.support.journal import recorded
from tests.support.people import autoriser
from tests.support.threads import at_once

A, B, C = (f"0100000000000{n}" for n in range(3))
SIRET, SAME_COMPANY, OTHER_COMPANY = "00000000000018", "00000000000026", "11111111800019"
PCE = "GI123456"


def dates():
    today = paris.today()
    return {"signee_le": today, "expire_le": today + dt.timedelta(days=9), "preuve_reference": "M"}


def declare(user, nom, *points, **fields):
    usual = {"portees": ["mesures"], "titulaire_depuis": dt.date(2015, 1, 1), **dates()}
    return autorisations.declarer(user=user, client_nom=nom, points=points, **usual | fields)


def test_a_name_finds_its_customer_on_a_shared_point_only(conseiller, partenaire):
    first = declare(conseiller, "Zoé Fictive", A, B).client
    assert declare(conseiller, "FICTIVE zoe", B, C).client == first
    assert declare(conseiller, "Zoé Fictive", PCE).client != first
    assert declare(conseiller, "Alix Fictif", A).client != first
    assert declare(partenaire, "Zoé Fictive", A).client.organisation == partenaire.organisation
    assert len(recorded("client.cree")) == Client.objects.count() == 4


def test_a_siret_finds_its_customer_anywhere_and_another_siret_never_does(conseiller):
    first = declare(conseiller, "Garage Fictif", A).client
    assert declare(conseiller, "Garage Fictif", A, client_siret=SIRET).client == first
    assert declare(conseiller, "Enseigne", B, client_siret=SIRET).client == first
    assert declare(conseiller, "Garage Fictif", A, client_siret=SAME_COMPANY).client != first


def test_an_authorisation_finds_the_customer_of_a_draft(conseiller):
    draft = preparation.creer(
        user=conseiller, donnees={"pce": PCE, "prenom": "Zoé", "nom": "Essai"}
    )
    assert declare(conseiller, "ESSAI Zoe", PCE).client == draft.fiche_client


def test_contact_details_fill_blanks_and_overwrite_nothing(conseiller):
    declare(
        conseiller, "Zoé", A, client_telephone="+33 6 39 98 00 01", client_email="Z@example.org"
    )
    declare(conseiller, "Zoé", A, client_telephone="01 99 00 00 01", client_email="y@example.org")
    found = Client.objects.values_list("telephone", "autre_telephone", "email").get()
    assert found == ("0639980001", "0199000001", "z@example.org")


def test_a_picked_customer_lends_their_name_and_refuses_another(conseiller, partenaire):
    client = clients.creer(user=conseiller, nom="Garage Fictif", siret=SIRET)
    signed = declare(conseiller, "", A, client=client.pk)
    assert (signed.client, signed.client_nom, signed.client_siret) == (client, client.nom, SIRET)
    with pytest.raises(ValidationError, match="un autre nom"):
        declare(conseiller, "Alix", B, client=client)
    with pytest.raises(ValidationError, match="n’a pas de client"):
        declare(partenaire, "", B, client=client)


def test_the_database_keeps_an_authorisation_in_its_customer_s_organisation(conseiller, partenaire):
    theirs = autoriser(partenaire, A).client
    ours = Autorisation.objects.filter(pk=autoriser(conseiller, A).pk)
    with pytest.raises(IntegrityError), transaction.atomic():
        ours.update(client=theirs)


def test_a_merge_moves_everything_and_the_old_number_and_name_still_lead_there(conseiller):
    kept = declare(conseiller, "Zoé Essai", A).client
    signed = declare(conseiller, "Zoé Fictive", PCE, client_email="z@example.org")
    draft = preparation.creer(
        user=conseiller, donnees={"pce": PCE, "prenom": "Zoé", "nom": "Fictive"}
    )
    gone = signed.client_id

    clients.fusionner(client=kept, doublon=signed.client, user=conseiller)

    merged = Client.objects.get()
    assert (merged.autorisations.count(), merged.demandes.get()) == (2, draft)
    assert merged.email == "z@example.org"
    assert Autorisation.objects.get(pk=signed.pk).modifie_le > signed.modifie_le
    assert Client.objects.get_for(conseiller, gone) == kept
    assert declare(conseiller, "Zoé Fictive", PCE).client == kept
    details = {"doublon": gone, "autorisations": [signed.pk], "demandes": [draft.pk]}
    assert recorded("client.fusionne")[0].details.items() >= details.items()


def test_what_cannot_be_merged(conseiller, partenaire):
    ours = declare(conseiller, "Garage", A, client_siret=SIRET).client
    other_company = declare(conseiller, "Garage", B, client_siret=OTHER_COMPANY).client
    theirs, their_other = (autoriser(partenaire, prm).client for prm in (A, B))
    for doublon in (ours, other_company, theirs):
        with pytest.raises(Conflict):
            clients.fusionner(client=ours, doublon=doublon, user=conseiller)
    with pytest.raises(Forbidden):
        clients.fusionner(client=theirs, doublon=their_other, user=partenaire)
    assert Client.objects.count() == 4


def test_a_split_takes_renewals_along_and_leaves_something(conseiller):
    staying, old = declare(conseiller, "Alix", A, B), declare(conseiller, "Alix", B)
    renewal = autorisations.renouveler(autorisation=old, user=conseiller, **dates())
    stranger = declare(conseiller, "Billie", C)

    def split(*chosen):
        choisis = {"autorisations": [each.pk for each in chosen]}
        return clients.scinder(client=staying.client, user=conseiller, choisis=choisis, nom="Alix")

    for chosen, why in (([], "Choisissez"), ([stranger], "pas"), ([staying, old], "Laissez")):
        with pytest.raises(ValidationError, match=why):
            split(*chosen)
    new = split(old)
    assert set(new.autorisations.all()) == {old, renewal}
    assert staying.client.autorisations.get() == staying
    assert recorded("client.scinde")[0].details["autorisations"] == [old.pk, renewal.pk]


def test_a_correction_is_journalled_without_its_values(conseiller):
    signed = declare(conseiller, "Zoe Fictiv", A)
    clients.modifier(client=signed.client, user=conseiller, nom="Zoé Fictive")
    signed.refresh_from_db()
    assert (signed.client.nom, signed.client_nom) == ("Zoé Fictive", "Zoe Fictiv")
    assert recorded("client.modifie")[0].details == {"champs": ["nom"]}
    assert declare(conseiller, "Zoé Fictive", A).client == signed.client


@pytest.mark.django_db(transaction=True)
def test_simultaneous_declarations_make_one_customer(conseiller):
    at_once(*[lambda: declare(conseiller, "Zoé Fictive", A)] * 4)
    assert (Autorisation.objects.count(), Client.objects.count()) == (4, 1)
