import io

import pytest
from allauth.mfa.models import Authenticator
from django.core.management import call_command
from django.test import Client
from django.urls import reverse

from tests.support.accounts import confirm_password, enrol, is_in, log_in, totp_code, with_password
from tests.support.journal import recorded


@pytest.fixture
def admin(administrateur):
    return with_password(administrateur, totp_exige=True)


@pytest.fixture
def secret(admin):
    first = Client()
    log_in(first, admin.username)
    return enrol(first)


def send_code(client, code, route="mfa_authenticate"):
    return client.post(reverse(route), {"code": code})


def test_nothing_opens_before_a_required_totp_is_set_up(transactional_db, client, admin):
    log_in(client, admin.username)
    for url in (
        reverse("points:liste"),
        "/admin/",
        "/admin/accounts/user/",
        reverse("jetons:liste"),
    ):
        assert client.get(url).url.startswith(reverse("mfa_activate_totp"))
        assert client.post(url).url.startswith(reverse("mfa_activate_totp"))
    assert client.get("/admin/", headers={"HX-Request": "true"})["HX-Redirect"]
    secret = enrol(client)
    assert client.get("/admin/").status_code == 200
    assert secret not in str(list(Authenticator.objects.values()))
    assert len(recorded("totp.active")) == 1


def test_a_setting_requires_it_of_everyone(client, conseiller, settings):
    client.force_login(conseiller)
    assert is_in(client)
    settings.TOTP_REQUIRED = True
    assert not is_in(client)


def test_the_password_alone_is_not_enough(client, admin, secret):
    assert log_in(client, admin.username).url == reverse("mfa_authenticate")
    assert client.get("/admin/").status_code == 302
    assert client.post(reverse("mfa_authenticate")).url == reverse("account_login")
    assert "incorrect" in send_code(client, "12345").text
    code = totp_code(secret, 1)
    send_code(client, f"{code[:3]} {code[3:]}")
    assert client.get("/admin/").status_code == 200
    assert recorded("connexion.echouee")[0].details == {"motif": "code_totp"}
    assert recorded("connexion.reussie")[-1].details == {"totp": True}

    thief = Client()
    log_in(thief, admin.username)
    assert "a déjà servi" in send_code(thief, code).text
    thief.post(reverse("account_logout"))
    assert thief.get(reverse("account_login")).status_code == 200


def test_codes_cannot_be_guessed(client, admin, secret):
    log_in(client, admin.username)
    for _ in range(5):
        send_code(client, "0")
    assert "Trop d’essais" in send_code(client, totp_code(secret)).text


def test_an_older_session_must_give_a_code_too(client, admin, secret):
    client.force_login(admin)
    assert client.get("/admin/").url.startswith(reverse("mfa_reauthenticate"))
    confirm_password(client)
    for route in ("mfa_view_recovery_codes", "mfa_deactivate_totp"):
        assert client.get(reverse(route)).url.startswith(reverse("mfa_reauthenticate"))
    send_code(client, totp_code(secret), "mfa_reauthenticate")
    assert client.get("/admin/").status_code == 200


def test_a_recovery_code_works_but_a_required_totp_stays(client, admin, secret):
    codes = Authenticator.objects.get(type="recovery_codes").wrap().get_unused_codes()
    log_in(client, admin.username)
    send_code(client, codes[0])
    assert "9 codes de secours" in client.get(reverse("accounts:compte")).text
    confirm_password(client)
    assert "exige" in client.post(reverse("mfa_deactivate_totp")).text
    assert Authenticator.objects.filter(type="totp").exists()


def test_a_reset_closes_sessions_and_asks_for_a_new_phone(client, admin, secret):
    log_in(client, admin.username)
    send_code(client, totp_code(secret))
    call_command("resettotp", admin.username, stdout=io.StringIO())
    assert client.get("/").url.startswith(reverse("account_login"))
    log_in(client, admin.username)
    assert client.get("/admin/").url.startswith(reverse("mfa_activate_totp"))


@pytest.mark.parametrize("rotated", [True, False])
def test_a_change_of_key(client, admin, settings, rotated):
    settings.ENCRYPTION_KEYS = ["ancienne"]
    log_in(client, admin.username)
    secret = enrol(client)
    client.logout()
    settings.ENCRYPTION_KEYS = ["nouvelle", "ancienne"]
    if rotated:
        call_command("rotate_keys", stdout=io.StringIO())
    settings.ENCRYPTION_KEYS = ["nouvelle"]
    log_in(client, admin.username)
    send_code(client, totp_code(secret))
    assert is_in(client) is rotated
