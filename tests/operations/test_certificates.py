"""Mutual TLS against a sandbox that demands a certificate, and what the doctor says of each."""

import datetime as dt
from pathlib import Path

import pytest
import trustme
from cryptography.hazmat.primitives import serialization
from django.utils import timezone

from points.services.consultation import consulter
from portal.operations.doctor import operators
from portal.operations.doctor.findings import Level
from portal.sandbox.sge import catalogue
from portal.soap.errors import SetupError

CLIENT = "essais@example.org"


def days(number):
    return timezone.now() + dt.timedelta(days=number)


@pytest.fixture
def install(settings, tls_sandbox):
    def install(leaf, *, chain=None, key=None):
        pems = chain or leaf.cert_chain_pems
        Path(settings.SGE_CERT_FILE).write_bytes(b"".join(pem.bytes() for pem in pems))
        Path(settings.SGE_KEY_FILE).write_bytes(key or leaf.private_key_pem.bytes())
        Path(settings.SGE_KEY_FILE).chmod(0o600)

    return install


@pytest.fixture
def authority(tls_sandbox):
    return tls_sandbox.authority


@pytest.fixture
def is_admitted(conseiller, tls_sandbox):
    def is_admitted():
        try:
            consulter(prm=catalogue.C5_BASE, user=conseiller)
        except SetupError:
            assert tls_sandbox.calls == []
            return False
        return True

    return is_admitted


def complaint():
    (found,) = [finding for finding in operators.enedis() if finding.level is not Level.OK]
    assert found.fix
    return f"{found.level.name} {found.text}"


def test_a_certificate_with_its_intermediate_is_admitted(install, authority, is_admitted):
    install(authority.create_child_ca().issue_cert(CLIENT))

    assert is_admitted()
    assert {finding.level for finding in operators.enedis()} == {Level.OK}


def test_one_file_may_hold_certificate_and_key(install, authority, is_admitted, settings):
    leaf = authority.issue_cert(CLIENT)
    install(leaf, chain=[leaf.private_key_and_cert_chain_pem])
    settings.SGE_KEY_FILE = ""
    Path(settings.SGE_CERT_FILE).chmod(0o644)

    assert is_admitted()
    assert complaint() == "WARNING La clé privée est lisible par tous les comptes."


@pytest.mark.parametrize(
    ("start", "end", "admitted", "said"),
    [
        (-400, -1, False, ("ERROR", "a expiré le")),
        (2, 400, False, ("ERROR", "ne sera valide que le")),
        (-300, 59, True, ("WARNING", "expire le")),
    ],
)
def test_dates(install, authority, is_admitted, start, end, admitted, said):
    install(authority.issue_cert(CLIENT, not_before=days(start), not_after=days(end)))

    assert is_admitted() is admitted
    assert all(words in complaint() for words in said)


def test_a_certificate_from_the_wrong_authority(install, is_admitted):
    install(trustme.CA().issue_cert(CLIENT))

    assert not is_admitted()
    assert "il manque l’autorité" in complaint()


def test_a_server_from_the_wrong_authority(settings, is_admitted):
    trustme.CA().cert_pem.write_to_path(settings.SGE_CA_FILE)

    assert not is_admitted()


def test_a_chain_with_the_wrong_intermediate(install, authority, is_admitted):
    leaf = authority.create_child_ca().issue_cert(CLIENT)
    install(leaf, chain=[leaf.cert_chain_pems[0], authority.create_child_ca().cert_pem])

    assert not is_admitted()
    assert complaint().startswith("ERROR La chaîne est rompue")


def test_the_key_of_another_certificate(install, authority, is_admitted):
    install(authority.issue_cert(CLIENT), key=authority.issue_cert(CLIENT).private_key_pem.bytes())

    assert not is_admitted()
    assert complaint().startswith("ERROR La clé ne correspond pas")


def test_a_key_behind_a_password(install, authority):
    leaf = authority.issue_cert(CLIENT)
    locked = serialization.load_pem_private_key(leaf.private_key_pem.bytes(), None).private_bytes(
        serialization.Encoding.PEM,
        serialization.PrivateFormat.PKCS8,
        serialization.BestAvailableEncryption(b"secret"),
    )
    install(leaf, key=locked)

    assert complaint() == "ERROR La clé privée est protégée par un mot de passe."


def test_a_file_that_is_not_pem(settings, is_admitted):
    Path(settings.SGE_CERT_FILE).write_bytes(b"\x30\x82\x01")

    assert not is_admitted()
    assert complaint().startswith("ERROR SGE_CERT_FILE ne contient pas")


def test_a_key_that_only_root_can_read(settings, tls_sandbox, monkeypatch):
    read_bytes = Path.read_bytes

    # The tests may themselves run as root, whom no permission stops.
    def as_another_account(path):
        if path == Path(settings.SGE_KEY_FILE):
            raise PermissionError
        return read_bytes(path)

    monkeypatch.setattr(Path, "read_bytes", as_another_account)

    assert complaint().endswith(f"n’a pas le droit de lire {settings.SGE_KEY_FILE}.")
