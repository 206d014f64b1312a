"""Logs in as a person does, second factor included."""

import time

from allauth.mfa.totp.internal import auth
from django.urls import reverse

PASSWORD = "une longue phrase à soi"


def with_password(user, **fields):
    vars(user).update(fields)
    user.set_password(PASSWORD)
    user.save()
    return user


def log_in(client, login, password=PASSWORD, **extra):
    return client.post(reverse("account_login"), {"login": login, "password": password}, **extra)


def is_in(client):
    return client.get(reverse("accounts:compte")).status_code == 200


def totp_code(secret, periods_ahead=0):
    counter = int(time.time()) // 30 + periods_ahead
    return auth.format_hotp_value(auth.hotp_value(secret, counter))


def confirm_password(client):
    client.post(reverse("account_reauthenticate"), {"password": PASSWORD})


def enrol(client):
    """Activates TOTP for the user who is logged in, and returns the secret."""
    confirm_password(client)
    url = reverse("mfa_activate_totp")
    secret = client.get(url).context["form"].secret
    assert client.post(url, {"code": totp_code(secret)}).status_code == 302
    return secret
