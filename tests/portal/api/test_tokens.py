import datetime as dt

import pytest
from django.utils import timezone
from rest_framework.test import APIClient

from portal.accounts import tokens
from portal.accounts.models import Jeton, User
from tests.support.people import api_client

JETONS = "/api/v1/jetons/"


def bearer(secret):
    return APIClient(headers={"Authorization": f"Bearer {secret}"})


def test_a_new_token_works_and_is_stored_hashed(partenaire):
    created = api_client(partenaire).post(JETONS, {"nom": "CRM"}).json()
    listed = bearer(created["secret"]).get(JETONS)
    assert listed.json()["results"][0]["utilise_le"]
    assert created["secret"] not in listed.text + str(list(Jeton.objects.values()))


@pytest.mark.parametrize(
    "end",
    [
        lambda jeton: tokens.revoke(jeton=jeton, by=None),
        lambda jeton: Jeton.objects.update(expire_le=timezone.now()),
        lambda jeton: User.objects.update(is_active=False),
    ],
    ids=["revoked", "expired", "deactivated"],
)
def test_a_dead_token_is_refused_at_once(partenaire, end):
    jeton, secret = tokens.issue(owner=partenaire, nom="CRM", by=None)
    assert bearer(secret).get(JETONS).status_code == 200
    end(jeton)
    response = bearer(secret).get(JETONS)
    assert (response.status_code, response["WWW-Authenticate"]) == (401, "Bearer")


def test_scopes_narrow_what_the_user_may_do(partenaire):
    _, secret = tokens.issue(owner=partenaire, nom="CRM", by=None, droits=["lire_points"])
    assert bearer(secret).get(JETONS).status_code == 403


def test_a_token_cannot_make_a_stronger_one(partenaire):
    soon = timezone.now() + dt.timedelta(days=2)
    scopes = ["gerer_integration", "lire_points"]
    _, secret = tokens.issue(owner=partenaire, nom="CRM", by=None, droits=scopes, expire_le=soon)
    wider = bearer(secret).post(JETONS, {"nom": "Large", "droits": ["envoyer_demande"]})
    assert wider.status_code == 403
    child = Jeton.objects.get(pk=bearer(secret).post(JETONS, {"nom": "Copie"}).json()["id"])
    assert (child.droits, child.expire_le) == (scopes, soon)


def test_only_its_owner_revokes_a_token(partenaire, autre_partenaire):
    jeton, _ = tokens.issue(owner=partenaire, nom="CRM", by=None)
    revoke = f"{JETONS}{jeton.pk}/revoquer/"
    assert api_client(autre_partenaire).post(revoke).status_code == 404
    assert api_client(partenaire).post(revoke).json()["revoque_le"]
