"""The SGE and OMEGA simulators, served from threads of the test process. See docs/sandbox.md."""

import ssl

import pytest
import trustme

from portal.sandbox.server import Sandbox


@pytest.fixture
def sandbox(settings):
    with Sandbox() as server:
        settings.SGE_URL, settings.OMEGA_URL = server.url, server.omega_url
        yield server


@pytest.fixture
def contrat(settings):
    """Switches on the services that name the SGE contract."""
    settings.SGE_CONTRAT_ID = "1111111"
    return settings.SGE_CONTRAT_ID


@pytest.fixture
def tls_sandbox(settings, tmp_path, contrat):
    """Demands a client certificate, and sets a good one. Its `authority` issues others."""
    authority = trustme.CA()
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.verify_mode = ssl.CERT_REQUIRED
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.configure_trust(context)
    client = authority.issue_cert("essais@example.org")
    for name, pem in {
        "SGE_CA_FILE": authority.cert_pem,
        "SGE_CERT_FILE": client.cert_chain_pems[0],
        "SGE_KEY_FILE": client.private_key_pem,
    }.items():
        pem.write_to_path(tmp_path / f"{name}.pem")
        setattr(settings, name, str(tmp_path / f"{name}.pem"))
    with Sandbox(tls=context) as server:
        server.authority = authority
        settings.SGE_URL, settings.OMEGA_URL = server.url, server.omega_url
        yield server
