from django.urls import reverse

from portal.audit import refusals
from tests.support.journal import recorded
from tests.support.people import api_client, autoriser

PRM = "09111642617347"


def test_each_door_journals_its_refusals(client, conseiller):
    client.force_login(conseiller)
    responses = [
        client.get(reverse("compliance:journal"), {"texte": "saisi"}),
        client.get("/admin/accounts/user/"),
        api_client(conseiller).get("/api/v1/journal/"),
    ]
    entries = recorded("acces.refuse")
    assert [entry.canal for entry in entries] == ["web", "admin", "api"]
    for entry, response in zip(entries, responses, strict=True):
        assert (entry.user, entry.organisation) == (conseiller, conseiller.organisation)
        assert entry.request_id == response["X-Request-ID"]
    assert entries[0].details == {"statut": 403, "methode": "GET", "route": "compliance:journal"}
    assert entries[2].details["code"] == "permission_refusee"


def test_a_partner_who_tries_a_rival_s_record_is_journalled(partenaire, autre_partenaire):
    theirs = autoriser(partenaire, PRM)
    api_client(autre_partenaire).get(f"/api/v1/autorisations/{theirs.pk}/")
    (entry,) = recorded("acces.refuse")
    assert (entry.user, entry.details["id"]) == (autre_partenaire, str(theirs.pk))


def test_strangers_cannot_fill_the_journal(client, conseiller, monkeypatch):
    monkeypatch.setattr(refusals, "ANONYMOUS_PER_MINUTE", 2)
    for _ in range(4):
        assert client.get(f"/api/v1/points/{PRM}/").status_code == 401
    api_client(conseiller).get("/api/v1/journal/")
    entries = recorded("acces.refuse")
    assert [(entry.user, entry.point) for entry in entries] == [(None, PRM)] * 2 + [
        (conseiller, "")
    ]
