"""The work list is read in indexed parts, which must give the order of one plain query."""

import csv
import itertools
import random

import pytest

from demandes.etats import NUMEROTEES, Etat
from demandes.models import Demande
from demandes.views.liste import Demandes
from tests.support.demandes import brouillon, jour


@pytest.fixture
def demandes(gestionnaire):
    """Every state, with and without an alert, with a date past, today or missing."""
    cases = list(itertools.product(Etat, ["", "Appel annulé"], [jour(-1), jour(0), None]))
    random.Random(1).shuffle(cases)
    return Demande.objects.bulk_create(
        Demande(
            pce=f"{n:014}",
            etat=etat,
            alerte=alerte,
            numero=f"D{n}" if etat in NUMEROTEES else "",
            organisation=gestionnaire.organisation,
            responsable=gestionnaire,
            **{"rdv_date" if etat == Etat.RDV_PROGRAMME else "date_demandee": day},
        )
        for n, (etat, alerte, day) in enumerate(cases)
    )


@pytest.mark.parametrize("tri", ["a_faire", "-a_faire"])
@pytest.mark.parametrize(("etat", "count"), [("", 72), ("toutes", 84), ("a_traiter", 38)])
def test_pages_follow_the_order_of_the_export(
    client, gestionnaire, demandes, monkeypatch, tri, etat, count
):
    monkeypatch.setattr(Demandes, "page_size", 16)
    client.force_login(gestionnaire)
    asked = {"tri": tri, "etat": etat}
    export = client.get("/demandes/", asked | {"export": "csv-standard"})
    exported = [row["PCE"] for row in csv.DictReader(export.getvalue().decode().splitlines())]
    pages = [client.get("/demandes/", asked | {"page": n}).context["listing"] for n in range(1, 7)]
    assert len(exported) == count
    assert [row.pce for listing in pages for row in listing.page.rows] == exported


def test_what_needs_a_person_comes_first(demandes):
    ordered = Demande.objects.avec_priorite().order_by("priorite", "pk")
    states = [each.etat for each in ordered]
    assert states[:18] == [Etat.ISSUE_INCONNUE] * 6 + [Etat.ATTENTE_RDV] * 6 + [Etat.REJETEE] * 6
    assert set(ordered[:38]) == set(Demande.objects.a_traiter())
    assert states[38:41] == [Etat.RECEVABLE] * 3
    assert set(states[72:]) == {Etat.EFFECTIVE, Etat.ABANDONNEE}


def test_a_date_is_due_from_its_own_day(demandes):
    found = {(each.etat, each.echeance) for each in Demande.objects.a_revoir().filter(alerte="")}
    assert found == set(
        itertools.product([Etat.DATE_DEMANDEE, Etat.RDV_PROGRAMME], [jour(-1), jour(0)])
    )


def test_a_sort_does_not_give_away_names_that_a_partner_is_not_told(
    client, partenaire, gestionnaire, conseiller
):
    made = [brouillon(partenaire, pce=f"{n:014}") for n in (1, 2, 3)]
    for demande, user in zip(made, (gestionnaire, conseiller, partenaire), strict=True):
        Demande.objects.filter(pk=demande.pk).update(responsable=user)

    def order(reader):
        client.force_login(reader)
        rows = client.get("/demandes/?tri=responsable").context["listing"].page.rows
        return [made.index(row) for row in rows]

    assert order(gestionnaire) == [1, 0, 2]
    assert order(partenaire) == [2, 0, 1]
