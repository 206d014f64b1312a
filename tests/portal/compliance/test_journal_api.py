import datetime as dt

import pytest

from portal import paris
from portal.audit import journal
from portal.audit.models import Echange, Evenement
from tests.support.people import api_client, autoriser

PRM, URL = "09111642617347", "/api/v1/journal/"


@pytest.fixture
def call(conseiller):
    entry = journal.record(
        journal.SOAP_CALL,
        user=conseiller,
        point=PRM,
        autorisation_id=autoriser(conseiller, PRM).pk,
        portee="courbe",
    )
    Echange.objects.create(
        evenement=entry, operateur="SGE", issue="erreur", code="SGT401", requete="<secret/>"
    )
    return entry


def test_a_call_shows_who_under_what_and_how_it_went(call, auditeur):
    response = api_client(auditeur).get(URL, {"point": "091 116 426 173 47"})
    (shown,) = response.json()["results"]
    assert (shown["utilisateur"], shown["autorisation"]) == ("conseiller", call.autorisation_id)
    assert (shown["echange"]["issue"], shown["echange"]["code"]) == ("erreur", "SGT401")
    assert b"secret" not in response.content


def test_filters(call, auditeur, partenaire):
    client = api_client(auditeur)
    other = journal.record("point.lu", user=partenaire)

    def found(**query):
        return [entry["id"] for entry in client.get(URL, query).json()["results"]]

    assert found(utilisateur="Conseiller") == found(action="soap.appel") == [call.pk]
    assert found(autorisation=call.autorisation_id) == [call.pk]
    assert found(organisation=partenaire.organisation_id) == [other.pk]
    assert found(organisation=10**30) == []


def test_days_are_paris_days_and_the_end_is_excluded(auditeur):
    start = paris.midnight(dt.date(2025, 3, 30))
    hours = [-0.01, 0, 22.99, 23]
    ids = [
        Evenement.objects.create(action="a.b", horodatage=start + dt.timedelta(hours=hour)).pk
        for hour in hours
    ]
    response = api_client(auditeur).get(URL, {"debut": "2025-03-30", "fin": "31/03/2025"})
    assert [entry["id"] for entry in response.json()["results"]] == [ids[2], ids[1]]


@pytest.mark.parametrize("query", ["point=12", "debut=0001-01-01", "action=%00", "organisation=a"])
def test_bad_filters_are_refused(auditeur, query):
    assert api_client(auditeur).get(f"{URL}?{query}").status_code == 400


def test_pages_lose_nothing_and_cost_the_same(call, auditeur, django_assert_max_num_queries):
    client = api_client(auditeur)
    Evenement.objects.bulk_create(Evenement(action="a.b", user=auditeur) for _ in range(25))
    seen, url = [], f"{URL}?limite=10"
    while url:
        with django_assert_max_num_queries(7):
            page = client.get(url).json()
        seen += [entry["id"] for entry in page["results"]]
        url = page["next"]
    assert seen == list(Evenement.objects.order_by("-id").values_list("id", flat=True))
