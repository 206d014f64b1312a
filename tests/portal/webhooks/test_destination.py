"""The guard alone: these functions open no connection, and name look-ups are replaced."""

import socket

import pytest
from django.core.exceptions import ValidationError

from portal.webhooks import destination

PUBLIC = "93.184.215.14"
PRIVATE = [
    "127.0.0.1",
    "0.0.0.0",
    "10.1.2.3",
    "172.16.0.1",
    "192.168.1.1",
    "169.254.1.1",
    "100.64.0.1",
    "224.0.0.1",
    "::1",
    "fd00::1",
    "fe80::1",
    "::ffff:10.1.2.3",
    "64:ff9b::a01:203",
    "2002:a01:203::",
]


@pytest.fixture(autouse=True)
def addresses(monkeypatch):
    known = []
    monkeypatch.setattr(
        socket, "getaddrinfo", lambda *_, **__: [(0, 0, 0, "", (a, 0)) for a in known]
    )
    return known


@pytest.mark.parametrize("address", PRIVATE)
def test_private_addresses_are_refused_as_literals_and_behind_names(address, addresses, settings):
    addresses += [PUBLIC, address]
    literal = f"https://[{address}]/" if ":" in address else f"https://{address}/"
    with pytest.raises(ValidationError, match="pas une adresse publique"):
        destination.validate_url(literal)
    with pytest.raises(ValidationError, match="pas une adresse publique"):
        destination.resolve("https://partenaire.invalid/")
    settings.WEBHOOKS_ALLOW_PRIVATE = True
    assert destination.resolve("https://partenaire.invalid/")[1] == [PUBLIC, address]


@pytest.mark.parametrize(
    "url",
    [
        "http://a.invalid/",
        "ftp://a.invalid/",
        "https://",
        "https://u:p@a.invalid/",
        "https://localhost/",
    ],
)
def test_unusable_urls_are_refused(url):
    with pytest.raises(ValidationError):
        destination.validate_url(url)


def test_a_public_address_is_accepted(addresses):
    addresses.append(PUBLIC)
    assert destination.resolve("https://partenaire.invalid/")[1] == [PUBLIC]
