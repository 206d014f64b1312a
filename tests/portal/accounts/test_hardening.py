import os
import runpy
import subprocess
import sys

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.urls import reverse

from tests.support.accounts import log_in, with_password

URL = "https://portail.example.org"


def security_settings(monkeypatch, url):
    monkeypatch.setenv("PORTAL_URL", url)
    return runpy.run_path("portal/settings/security.py")


def test_check_deploy_is_clean_in_production():
    command = [sys.executable, "manage.py", "check", "--deploy", "--fail-level", "WARNING"]
    environment = os.environ | {"PORTAL_URL": URL, "DJANGO_SETTINGS_MODULE": "portal.settings"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_an_https_address_hardens_every_answer(client, conseiller, settings, monkeypatch):
    for name, value in security_settings(monkeypatch, URL).items():
        if name.startswith(("SECURE_", "SESSION_", "CSRF_", "ALLOWED_")):
            setattr(settings, name, value)
    proxied = {"HTTP_HOST": "portail.example.org", "HTTP_X_FORWARDED_PROTO": "https"}
    assert client.get("/compte/", HTTP_HOST="localhost").url == f"{URL}/compte/"
    assert client.get("/healthz", HTTP_HOST="localhost").status_code == 200
    response = log_in(client, with_password(conseiller).username, **proxied)
    assert all(cookie["secure"] for cookie in response.cookies.values() if cookie.value)
    assert response.cookies["sessionid"]["httponly"]
    assert "max-age=31536000" in response["Strict-Transport-Security"]
    assert client.get("/", **proxied | {"HTTP_HOST": "autre.example.org"}).status_code == 400


@pytest.mark.parametrize("url", ["portail.example.org", "https://", "https://example.org/portail"])
def test_a_wrong_address_is_named(monkeypatch, url):
    with pytest.raises(ImproperlyConfigured, match="PORTAL_URL"):
        security_settings(monkeypatch, url)


def test_the_policy_allows_nothing_inline(client, db):
    policy = client.get(reverse("account_login"))["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
