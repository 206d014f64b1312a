import pytest
from django.db.models import F

from portal.accounts import tokens
from portal.accounts.models import Jeton
from portal.api import idempotency
from portal.api.models import Idempotence
from portal.soap import sge_codes
from tests.support.people import api_client
from tests.support.threads import at_once


def post(api, body=None, key="cle-1"):
    return api.post("/api/v1/jetons/", body or {"nom": "CRM"}, headers={"Idempotency-Key": key})


def created():
    return Jeton.objects.filter(nom="CRM").count()


def test_a_replay_gives_the_first_answer_but_never_a_secret(partenaire):
    api = api_client(partenaire)
    first = post(api, {"nom": "CRM", "duree_jours": 5})
    again = post(api, {"duree_jours": 5, "nom": "CRM"})
    assert (again.status_code, again["Idempotent-Replayed"], created()) == (201, "true", 1)
    assert again.json() == first.json() | {"secret": None}
    assert first.json()["secret"].encode() not in bytes(Idempotence.objects.get().corps)


def test_the_same_key_with_another_body_is_refused(partenaire):
    api = api_client(partenaire)
    post(api)
    response = post(api, {"nom": "Autre"})
    assert (response.status_code, response.json()["code"]) == (422, "cle_idempotence_reutilisee")


def test_keys_belong_to_their_user_and_expire(partenaire, autre_partenaire):
    post(api_client(partenaire))
    post(api_client(autre_partenaire))
    Idempotence.objects.update(cree_le=F("cree_le") - idempotency.LIFETIME)
    post(api_client(partenaire))
    assert created() == 3


@pytest.mark.django_db(transaction=True)
def test_concurrent_repeats_act_once_and_all_get_the_answer(partenaire):
    clients = [api_client(partenaire) for _ in range(5)]
    responses = at_once(*(lambda api=api: post(api) for api in clients))
    assert {(each.status_code, each.json()["id"]) for each in responses} == {
        (201, Jeton.objects.get(nom="CRM").pk)
    }


@pytest.mark.parametrize(
    ("error", "first", "second"),
    [(sge_codes.error("SGT500"), 503, 201), (RuntimeError(), 500, 409)],
    ids=["an outage frees the key", "a crash keeps it"],
)
def test_after_a_failure(partenaire, monkeypatch, error, first, second):
    def fail(**_):
        raise error

    api = api_client(partenaire)
    api.raise_request_exception = False
    with monkeypatch.context() as patch:
        patch.setattr(tokens, "issue_own", fail)
        assert post(api).status_code == first
    assert post(api).status_code == second


def test_an_unusable_key_is_refused(partenaire):
    assert post(api_client(partenaire), key="x" * 256).json()["code"] == "cle_idempotence_invalide"
    assert created() == 0
