"""Client certificates as authorities deliver them, made by OpenSSL's own command."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.utils import timezone

from points.services.consultation import consulter
from portal import environment
from portal.desk import operators as home
from portal.operations import metrics
from portal.operations.doctor import operators
from portal.operations.doctor.findings import Level
from portal.sandbox.sge import catalogue
from portal.soap import certificate
from portal.soap.errors import SetupError
from tests.support.demandes import verifiee
from tests.support.stack import Stack

PASSWORD = " clé, très secrète "
BUNDLE = "pkcs12 -export -in leaf.pem -inkey key.pem -certfile others.pem"
BUNDLES = {
    "AES": BUNDLE,
    "RC2 and 3DES": f"{BUNDLE} -legacy",
    "3DES": f"{BUNDLE} -certpbe PBE-SHA1-3DES -keypbe PBE-SHA1-3DES -macalg sha1",
}
KEYS = {
    "PKCS#8": "pkey -in key.pem -aes256",
    "traditional": "pkey -in key.pem -traditional -des3",
    "DER": "pkcs8 -topk8 -in key.pem -outform der",
}


@pytest.fixture
def make(tls_sandbox, tmp_path):
    """Runs `openssl` on a certificate that is two intermediates away from the sandbox's root."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl on PATH")
    leaf = tls_sandbox.authority.create_child_ca().create_child_ca().issue_cert("a@example.org")
    ours, *issuers = [pem.bytes() for pem in leaf.cert_chain_pems]
    (tmp_path / "leaf.pem").write_bytes(ours)
    (tmp_path / "others.pem").write_bytes(b"".join(reversed(issuers)))
    (tmp_path / "chain.pem").write_bytes(b"".join([ours, *issuers]))
    leaf.private_key_pem.write_to_path(tmp_path / "key.pem")

    def make(arguments, password=PASSWORD):
        command = ["openssl", *arguments.split(), "-passout", f"pass:{password}", "-out", "made"]
        subprocess.run(command, cwd=tmp_path, check=True)
        return str(tmp_path / "made")

    return make


def complaints():
    return [each.text for each in operators.enedis() if each.level is not Level.OK]


@pytest.mark.parametrize("arguments", BUNDLES.values(), ids=BUNDLES)
def test_pkcs12(make, settings, conseiller, arguments):
    settings.SGE_CERT_FILE, settings.SGE_KEY_FILE = make(arguments), ""
    settings.SGE_CERT_PASSWORD = PASSWORD

    consulter(prm=catalogue.C5_BASE, user=conseiller)

    assert complaints() == []
    assert home.health(timezone.now())[0].label == "Aucun incident"
    assert b'expiry_timestamp_seconds{operator="SGE"}' in metrics.exposition()


def test_pkcs12_without_a_password(make, settings, conseiller, tls_sandbox):
    settings.SGE_CERT_FILE = make(BUNDLES["RC2 and 3DES"], password="")
    consulter(prm=catalogue.C5_BASE, user=conseiller)
    assert len(tls_sandbox.calls) == 1


def test_grdf_has_a_password_of_its_own(make, settings, gestionnaire):
    settings.OMEGA_CERT_FILE, settings.OMEGA_CERT_PASSWORD = make(BUNDLE), PASSWORD
    settings.OMEGA_CA_FILE = settings.SGE_CA_FILE
    assert verifiee(gestionnaire).etat == "recevable"


@pytest.mark.parametrize("arguments", KEYS.values(), ids=KEYS)
def test_an_encrypted_key(make, settings, conseiller, tmp_path, arguments):
    settings.SGE_CERT_FILE, settings.SGE_KEY_FILE = str(tmp_path / "chain.pem"), make(arguments)
    settings.SGE_CERT_PASSWORD = PASSWORD

    consulter(prm=catalogue.C5_BASE, user=conseiller)

    assert complaints() == []


@pytest.mark.parametrize("is_bundle", [True, False])
@pytest.mark.parametrize(("password", "words"), [("", "mot de passe"), ("x", "SGE_CERT_PASSWORD")])
def test_a_missing_or_wrong_password(make, settings, conseiller, is_bundle, password, words):
    settings.SGE_KEY_FILE = make(BUNDLE if is_bundle else KEYS["PKCS#8"])
    if is_bundle:
        settings.SGE_CERT_FILE = settings.SGE_KEY_FILE
    settings.SGE_CERT_PASSWORD = password

    with pytest.raises(SetupError, match=words) as raised:
        consulter(prm=catalogue.C5_BASE, user=conseiller)

    assert not raised.value.sent
    assert complaints() == [raised.value.message]


def test_the_key_is_never_written_in_clear(make, settings, conseiller, monkeypatch, tmp_path):
    settings.SGE_CERT_FILE, settings.SGE_CERT_PASSWORD = make(BUNDLE), PASSWORD
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    written, load = [], certificate.ssl.SSLContext.load_cert_chain

    def spy(context, file, **options):
        written.append(Path(file).read_bytes())
        load(context, file, **options)

    monkeypatch.setattr(certificate.ssl.SSLContext, "load_cert_chain", spy)
    consulter(prm=catalogue.C5_BASE, user=conseiller)

    (content,) = written
    assert content.count(b"PRIVATE KEY") == content.count(b"ENCRYPTED PRIVATE KEY") == 2
    with pytest.raises(ValueError, match="assword"):
        certificate.serialization.load_pem_private_key(content, PASSWORD.encode())
    assert list(scratch.iterdir()) == []


def test_a_renewed_certificate_needs_no_restart(make, settings, conseiller, company, tls_sandbox):
    company.issue_cert("a.test").private_key_and_cert_chain_pem.write_to_path(file := make(BUNDLE))
    settings.SGE_CERT_FILE, settings.SGE_KEY_FILE, settings.SGE_CERT_PASSWORD = file, "", PASSWORD
    with pytest.raises(SetupError):
        consulter(prm=catalogue.C5_BASE, user=conseiller)

    make(BUNDLE)
    consulter(prm=catalogue.C5_BASE, user=conseiller)
    assert len(tls_sandbox.calls) == 1


def test_a_real_process_takes_its_secrets_from_files(make, settings, tmp_path):
    secrets = {
        "SGE_CERT_PASSWORD": PASSWORD,
        "PORTAL_SECRET_KEY": "k" * 64,
        "DATABASE_URL": f"postgres:///absente?host={tmp_path}/de-ce-fichier",
    }
    for name, value in secrets.items():
        (tmp_path / name).write_text(f"{value}\r\n")
    stack = Stack(
        tmp_path,
        **{f"{name}_FILE": tmp_path / name for name in secrets},
        **{"SGE_URL": settings.SGE_URL, "SGE_CERT_FILE": make(BUNDLE)},
    )

    said = stack.run("doctor", check=False).stdout

    assert "La clé correspond au certificat." in said
    assert "de-ce-fichier" in said
    assert "inconnue" not in said
    assert not (stack.data_dir / "secret-key").exists()


@pytest.mark.parametrize(
    ("content", "value", "words"),
    [
        (None, "", "introuvable"),
        (b"\n", "", "vide"),
        (b"\xff", "", "illisible"),
        (b"a", "b", "deux"),
    ],
)
def test_a_wrong_secret_file_is_named(monkeypatch, tmp_path, content, value, words):
    if content:
        (tmp_path / "secret").write_bytes(content)
    monkeypatch.setenv("EMAIL_PASSWORD_FILE", str(tmp_path / "secret"))
    monkeypatch.setenv("EMAIL_PASSWORD", value)
    with pytest.raises(ImproperlyConfigured, match=f"EMAIL_PASSWORD_FILE.*{words}"):
        environment.text("EMAIL_PASSWORD")
