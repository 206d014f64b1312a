"""What the database itself guarantees, and who sees what."""

import re

import pytest
from django.db import DatabaseError, transaction

from demandes import etats, retention
from demandes.etats import Etat
from demandes.models import Bareme, Demande, Plage
from demandes.models.referentiel import seed
from demandes.services import constats, preparation
from portal.audit.models import Echange
from portal.errors import Conflict, Forbidden
from portal.sandbox.omega import catalogue
from portal.webhooks.models import Abonnement, Livraison
from tests.support.demandes import brouillon, chf, envoyee, verifiee
from tests.support.needs import ROOT


@pytest.mark.parametrize(
    "tamper",
    [
        lambda rows: rows.update(etat=Etat.RECEVABLE, numero=""),
        lambda rows: rows.update(numero=""),
        lambda rows: rows._raw_delete("default"),
        lambda rows: rows.get().etapes.update(note="autre"),
    ],
)
def test_the_database_refuses_to_rewrite_a_sent_request(sandbox, gestionnaire, tamper):
    envoyee(gestionnaire)

    with pytest.raises(DatabaseError), transaction.atomic():
        tamper(Demande.objects.all())


def test_an_organisation_has_one_open_request_a_pce(conseiller, gestionnaire):
    first = brouillon(conseiller)
    with pytest.raises(Conflict, match=f"n° {first.pk} "):
        brouillon(gestionnaire)

    preparation.abandonner(demande=first, user=gestionnaire)
    assert brouillon(gestionnaire).pk != first.pk


def test_anothers_draft_blocks_nothing_and_their_switch_is_not_named(
    sandbox, partenaire, autre_partenaire
):
    ours, theirs = verifiee(partenaire), verifiee(autre_partenaire)
    preparation.envoyer(demande=theirs, user=autre_partenaire)

    with pytest.raises(Conflict) as refusal:
        preparation.envoyer(demande=ours, user=partenaire)
    assert refusal.value.message == (
        f"Un changement de fournisseur est déjà engagé pour le PCE {ours.pce}."
    )
    with pytest.raises(Forbidden):
        preparation.suspendre(demande=theirs, user=partenaire)


def test_changing_the_point_voids_the_check(sandbox, gestionnaire):
    demande = verifiee(gestionnaire)
    demande = preparation.modifier(demande=demande, user=gestionnaire, donnees={"nom": "Autre"})
    assert demande.etat == Etat.RECEVABLE

    demande = preparation.modifier(
        demande=demande, user=gestionnaire, donnees={"pce": catalogue.T1}
    )
    assert (demande.etat, demande.verifiee_le, demande.prestations) == (Etat.BROUILLON, None, [])


def test_each_transition_is_announced_to_its_own_organisation(partenaire, autre_partenaire):
    for user in (partenaire, autre_partenaire):
        Abonnement.objects.create(organisation=user.organisation, url="https://example.org/")
    demande = preparation.abandonner(demande=brouillon(partenaire), user=partenaire)

    sent = Livraison.objects.order_by("data__version")
    assert [(each.data["demande"], each.data["vers"]) for each in sent] == [
        (demande.pk, "brouillon"),
        (demande.pk, "abandonnee"),
    ]
    assert {each.abonnement.organisation for each in sent} == {partenaire.organisation}


@pytest.mark.parametrize("typed", ["helene", "D'ÉTÉ", "2100 0000 0000 01", "dossier-7"])
def test_search_is_blind_to_case_accents_and_spaces(conseiller, typed):
    wanted = preparation.creer(
        user=conseiller, donnees=chf(prenom="Hélène", nom="d’Été", reference="Dossier 7")
    )
    preparation.creer(user=conseiller, donnees=chf(catalogue.T4))

    assert list(Demande.objects.chercher(typed)) == [wanted]


def test_erasure_spares_a_switch_under_way(sandbox, gestionnaire):
    under_way, closed = envoyee(gestionnaire), envoyee(gestionnaire, catalogue.CAR_HORS_PLAGE)
    constats.constater_annulation(demande=closed, user=gestionnaire, motif="Mme Fictive renonce")
    brouillon(gestionnaire, catalogue.T1)

    assert retention.effacer(demandes=Demande.objects.all(), user=None) == 2
    assert [row["id"] for row in Demande.objects.values() if "ictiv" in str(row)] == [under_way.pk]
    assert Echange.objects.get(requete__contains="Fictive").evenement.point == under_way.pce
    assert list(Demande.objects.ouvertes()) == [under_way]


def test_seeding_again_keeps_what_an_admin_changed(db):
    Bareme.objects.filter(tarif="T1").update(car_alerte_mwh=4)
    Plage.objects.exclude(code="DM").delete()
    seed("default")

    assert (Bareme.objects.get(tarif="T1").car_alerte_mwh, Plage.objects.count()) == (4, 1)


def test_the_documented_diagram_is_true():
    drawn = set(re.findall(r"(\w+) --> (\w+)", (ROOT / "docs/chf.md").read_text()))

    assert drawn <= set(etats.passages())
    assert {etat for edge in drawn for etat in edge} == set(Etat)
