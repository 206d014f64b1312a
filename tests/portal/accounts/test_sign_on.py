"""The rules of sign-on. tests/network has the whole exchange, in Chromium."""

import json
import runpy
import time
from urllib.parse import parse_qs, urlsplit

import jwt
import pytest
from django.contrib.auth.models import Group
from django.core import mail
from django.core.exceptions import ImproperlyConfigured
from django.test import Client
from django.urls import reverse

from portal.accounts.models import User
from portal.accounts.sign_on import claims
from portal.audit.models import Evenement
from tests.support.accounts import is_in, log_in, totp_code, with_password
from tests.support.people import api_client
from tests.support.scripted import Handler, scripted_server

GUID = "0f8fad5b-d9cb-469f-a165-70867728950e"
ROLES = [("conseil", "conseiller"), ("grd/admin", "admin"), (GUID.upper(), "gestionnaire")]
CAMILLE = {"sub": "1", "preferred_username": "Camille@a.test", "groups": ["conseil"]}


@pytest.fixture
def provider(settings, db, monkeypatch):
    """Answers with whatever claims a test wants, right or wrong."""

    def get(handler):
        url = server.url
        endpoints = ("authorization_endpoint", "token_endpoint", "userinfo_endpoint", "jwks_uri")
        described = {"issuer": url} | {name: f"{url}/{name}" for name in endpoints}
        found = described | server.described if "well-known" in handler.path else server.user_info
        handler.reply(200, json.dumps(found).encode())

    monkeypatch.setattr(Handler, "do_GET", get, raising=False)
    with scripted_server() as server:
        server.described, server.user_info = {}, {"sub": "1"}
        settings.OIDC_ISSUER, settings.OIDC_ROLES = server.url, ROLES
        settings.OIDC_CLIENT_ID, settings.OIDC_CLIENT_SECRET = "portail", "secret"
        yield server


@pytest.fixture
def sign_on(provider, client):
    def sign_on(said=CAMILLE, client=client, next_url="/compte/"):
        leaving = client.get(reverse("sign_on"), {"next": next_url})
        asked = {k: v for k, (v,) in parse_qs(urlsplit(leaving.url).query).items()}
        assert asked["code_challenge_method"] == "S256"
        token = {"iss": provider.url, "aud": "portail", "exp": time.time() + 60}
        signed = jwt.encode(token | {"nonce": asked["nonce"]} | said, "k" * 32)
        body = json.dumps({"access_token": "a", "id_token": signed}).encode()
        provider.answer(200, body, **{"Content-Type": "application/json"})
        return client.get(reverse("sign_on_callback"), {"code": "c", "state": asked["state"]})

    return sign_on


def last_refusal():
    return Evenement.objects.filter(action="connexion.echouee").latest("pk").details["motif"]


@pytest.mark.parametrize(
    ("said", "claim", "roles"),
    [
        ({"groups": [GUID, "autre"]}, "groups", {"gestionnaire"}),
        ({"roles": ["conseil"], "groups": [GUID]}, "roles", {"conseiller"}),
        ({"groups": ["/conseil", "/grd/admin"]}, "groups", {"conseiller", "admin"}),
        ({"realm_access": {"roles": ["conseil"]}}, "realm_access.roles", {"conseiller"}),
        ({"https://a.test/groups": "conseil"}, "https://a.test/groups", {"conseiller"}),
        ({"groups": ["/autre/conseil", "Conseil", "admin", None, {}]}, "groups", set()),
        ({"realm_access": "conseil"}, "realm_access.roles", set()),
    ],
)
def test_groups_as_entra_id_and_keycloak_write_them(said, claim, roles):
    assert claims.read({"sub": "1"} | said, claim=claim, mapping=ROLES).roles == roles


@pytest.mark.parametrize(
    ("assurance", "joined"),
    [
        ({"email_verified": True}, True),
        ({"xms_edov": True}, True),
        ({}, False),
        ({"email_verified": "false"}, False),
        ({"email_verified": False, "xms_edov": True}, False),
    ],
)
def test_joining_needs_a_verified_address(sign_on, client, gestionnaire, assurance, joined):
    with_password(gestionnaire, email="g@a.test")

    sign_on(CAMILLE | {"email": "G@a.test"} | assurance)

    assert (is_in(client), User.objects.count()) == (joined, 1)
    assert gestionnaire.groups.get().name == ("conseiller" if joined else "gestionnaire")
    log_in(other := Client(), gestionnaire.username)
    assert is_in(other) is not joined


def test_a_username_joins_nothing_and_an_unverified_address_is_not_kept(sign_on, conseiller):
    sign_on(CAMILLE | {"preferred_username": conseiller.username.upper(), "email": "c@a.test"})
    created = User.objects.exclude(pk=conseiller.pk).get()
    assert (created.username, created.email) == (f"{conseiller.username}-2", "")
    assert not created.est_partenaire


@pytest.mark.parametrize("kind", ["partner", "superuser", "emergency", "someone else's"])
def test_some_accounts_are_never_handed_over(sign_on, client, settings, request, kind):
    user = request.getfixturevalue("partenaire" if kind == "partner" else "administrateur")
    with_password(user, email="x@a.test", is_superuser=kind == "superuser")
    settings.EMERGENCY_ADMIN = user.username if kind == "emergency" else ""
    said = CAMILLE | {"email": "x@a.test", "email_verified": True}
    if kind == "someone else's":
        sign_on(said | {"sub": "2"}, Client())

    assert sign_on(said).status_code == 403
    assert (is_in(client), last_refusal()) == (False, "compte_non_rattachable")


def test_no_mapped_group_creates_nothing_and_stops_tokens(sign_on, client):
    assert sign_on(CAMILLE | {"groups": ["autre"]}).status_code == 403
    assert not User.objects.exists()

    sign_on(CAMILLE | {"groups": ["/grd/admin"]})
    user = User.objects.get()
    user.groups.add(Group.objects.create(name="renfort"))
    api = api_client(user)
    assert (user.is_staff, api.get("/api/v1/points/").status_code) == (True, 200)

    sign_on({"sub": "1"}, Client())
    user.refresh_from_db()
    assert (user.is_staff, user.groups.count(), is_in(client)) == (False, 0, False)
    assert api.get("/api/v1/points/").status_code == 403


def test_too_many_groups_is_said_and_takes_no_role_away(sign_on):
    sign_on()
    page = sign_on({"sub": "1", "_claim_names": {"groups": "src1"}}, Client())
    assert "trop de groupes" in page.text
    assert User.objects.get().groups.exists()


@pytest.mark.parametrize(("subject", "admitted"), [("1", True), ("2", False)])
def test_groups_may_come_from_the_user_info(sign_on, client, provider, subject, admitted):
    provider.user_info = {"sub": subject, "groups": ["conseil"]}
    sign_on({"sub": "1"})
    assert is_in(client) is admitted


def test_a_deactivated_account_stays_out(sign_on):
    sign_on()
    User.objects.update(is_active=False)
    assert sign_on(client=Client()).status_code == 403
    assert last_refusal() == "compte_desactive"


@pytest.mark.parametrize(
    "said",
    [
        CAMILLE | {"nonce": "autre"},
        CAMILLE | {"aud": "autre"},
        CAMILLE | {"iss": "https://a.test"},
        CAMILLE | {"exp": 1},
        CAMILLE | {"sub": ""},
        CAMILLE | {"sub": None},
        CAMILLE | {"sub": "1" * 256},
        {"groups": ["conseil"]},
    ],
    ids=["nonce", "audience", "issuer", "expired", "empty", "null", "too long", "no subject"],
)
def test_a_token_that_is_not_for_this_login_is_refused(sign_on, client, said):
    assert sign_on(said).status_code == 403
    assert (is_in(client), User.objects.exists(), last_refusal()) == (False, False, "jeton_refuse")


def test_an_answer_that_was_not_asked_for(provider, client):
    page = client.get(reverse("sign_on_callback"), {"code": "c", "state": "s"})
    assert (page.status_code, provider.received) == (400, [])


def test_the_next_page_is_on_the_portal(sign_on):
    assert sign_on(next_url="https://ailleurs.test/").url == "/"


def test_a_provider_that_is_misnamed_or_down(provider, client, caplog):
    provider.described = {"issuer": "https://autre.test"}
    assert client.get(reverse("sign_on")).status_code == 503
    assert "se nomme https://autre.test" in caplog.text
    provider.shutdown()
    provider.server_close()
    assert client.get(reverse("sign_on")).status_code == 503


@pytest.mark.django_db(transaction=True)
def test_a_second_factor_can_be_required_of_someone_without_a_password(sign_on, client, settings):
    settings.TOTP_REQUIRED = True
    sign_on()
    form = client.get("/compte/", follow=True)
    secret = form.context["form"].secret
    client.post(reverse("mfa_activate_totp"), {"code": totp_code(secret)})
    assert is_in(client)

    other = Client()
    assert sign_on(client=other).url == reverse("mfa_authenticate")
    assert not is_in(other)
    other.post(reverse("mfa_authenticate"), {"code": totp_code(secret, 1)})
    assert is_in(other)
    details = Evenement.objects.filter(action="connexion.reussie").latest("pk").details
    assert details == {"totp": True, "methode": "connexion_unique"}


def test_someone_who_signs_on_gets_no_password_until_detached(
    sign_on, client, settings, administrateur
):
    settings.EMAIL_HOST = "smtp.test"
    sign_on(CAMILLE | {"email": "c@a.test", "email_verified": True})
    user = User.objects.get(username="camille")
    assert client.get(reverse("account_set_password")).status_code == 403
    Client().post(reverse("account_reset_password"), {"email": "c@a.test"})
    assert mail.outbox == []
    log_in(other := Client(), with_password(user).username)
    assert (is_in(other), last_refusal()) == (False, "mot_de_passe_interdit")

    client.force_login(administrateur)
    action = {"action": "detach", "_selected_action": user.pk}
    client.post(reverse("admin:accounts_user_changelist"), action)
    log_in(other, user.username)
    assert is_in(other)


def test_with_passwords_off_one_admin_keeps_theirs(provider, settings, administrateur, conseiller):
    settings.PASSWORD_LOGIN, settings.EMERGENCY_ADMIN = False, administrateur.username.upper()
    for user, admitted in ((conseiller, False), (administrateur, True)):
        log_in(client := Client(), with_password(user).username)
        assert is_in(client) is admitted


@pytest.mark.parametrize(
    ("variables", "named"),
    [
        ({"PORTAL_PASSWORD_LOGIN": "0"}, "PORTAL_OIDC_ISSUER"),
        ({"PORTAL_OIDC_ISSUER": "http://annuaire.test"}, "https://"),
        ({"PORTAL_OIDC_ISSUER": "https://annuaire.test"}, "PORTAL_OIDC_CLIENT_ID"),
        ({"PORTAL_OIDC_ROLES": "courtiers=partenaire"}, "courtiers=partenaire"),
    ],
)
def test_a_wrong_setting_is_named(monkeypatch, variables, named):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(ImproperlyConfigured, match=named):
        runpy.run_path("portal/settings/sign_on.py")
