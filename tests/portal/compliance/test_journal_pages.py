import datetime as dt

import pytest
from django.urls import reverse

from points.services import autorisations, consultation
from portal import paris
from portal.audit import chain, journal
from portal.audit.models import Evenement
from portal.sandbox.sge.catalogue import C4, C5_BASE, UNKNOWN
from portal.soap.errors import OperatorError
from tests.support.jobs import run_jobs
from tests.support.journal import recorded, tamper
from tests.support.people import autoriser

PROTECTED = "puissanceSouscriteMax"


@pytest.fixture
def listed(client, auditeur):
    client.force_login(auditeur)
    url = reverse("compliance:journal")
    return lambda **query: client.get(url, query).context["listing"].page.rows


def test_filters(listed, conseiller, partenaire):
    both = autoriser(conseiller, C4, C5_BASE)
    autorisations.revoquer(autorisation=both, user=conseiller)
    (revoked,) = recorded("autorisation.revoquee")
    read = journal.record("point.lu", user=partenaire, point=C4)
    day = dt.date(2025, 10, 26)
    last_minute = paris.midnight(day + dt.timedelta(days=1)) - dt.timedelta(minutes=1)
    old = Evenement.objects.create(action="point.lu", horodatage=last_minute)

    assert listed(point="3000 0000 0000 01") == [read, revoked]
    assert listed(user=conseiller.pk) == listed(autorisation=both.pk) == [revoked]
    assert listed(organisation=partenaire.organisation_id) == [read]
    assert listed(du="26/10/2025", au="26/10/2025") == [old]
    assert listed(au="25/10/2025") == listed(point="12") == listed(autorisation="1e40") == []


def test_a_page_costs_the_same_for_any_number_of_rows(
    listed, conseiller, django_assert_max_num_queries
):
    Evenement.objects.bulk_create(Evenement(action="point.lu", user=conseiller) for _ in range(60))
    with django_assert_max_num_queries(10):
        assert len(listed()) == 25


@pytest.fixture(params=["compliance:entree", "admin:audit_echange_change"])
def opened(request, client, administrateur, sandbox):
    client.force_login(administrateur)
    return lambda: client.get(reverse(request.param, args=[recorded("soap.appel")[0].pk])).text


def test_a_stored_reply_follows_the_authorisation(opened, conseiller):
    autorisation = autoriser(conseiller, C5_BASE)
    consultation.consulter(prm=C5_BASE, user=conseiller)
    assert PROTECTED in opened()
    assert len(recorded("echange.lu")) == 1

    autorisations.revoquer(autorisation=autorisation, user=conseiller)
    assert PROTECTED not in opened()
    assert "autorisationClient&gt;true" in opened()
    autoriser(conseiller, C5_BASE, signee_le=paris.today(), titulaire_depuis=paris.today())
    assert PROTECTED not in opened(), "a newcomer's consent opens nothing of the last occupant's"


def test_a_fault_needs_no_authorisation(opened, conseiller):
    with pytest.raises(OperatorError):
        consultation.consulter(prm=UNKNOWN, user=conseiller)
    assert "faultstring" in opened()


def test_an_auditor_sees_the_call_but_not_the_data(client, sandbox, auditeur, conseiller):
    autoriser(conseiller, C5_BASE)
    consultation.consulter(prm=C5_BASE, user=conseiller)
    chain.seal()
    client.force_login(auditeur)
    page = client.get(reverse("compliance:entree", args=[recorded("soap.appel")[0].pk])).text
    assert all(shown in page for shown in ("Client Fictif", "MANDAT-1", "Scellée"))
    assert PROTECTED not in page


def test_an_auditor_verifies_against_an_exported_head(client, auditeur, monkeypatch):
    monkeypatch.setattr(chain, "BATCH", 2)
    monkeypatch.setattr("portal.jobs.handlers.SLICE_SECONDS", 0)
    client.force_login(auditeur)
    url = reverse("compliance:integrite")
    entries = [journal.record("point.lu", user=auditeur) for _ in range(5)]
    exported = client.post(reverse("compliance:tete")).text

    def verdict():
        client.post(url, {"tete": exported})
        run_jobs()
        return client.get(url).text

    assert "conforme à la tête exportée" in verdict()
    tamper(f"DELETE FROM audit_evenement WHERE id = {entries[3].pk}")
    assert f"n° {entries[3].pk} (rang" in verdict()
    assert "64 caractères" in client.post(url, {"tete": "12:ab"}).text
