"""A company's network on loopback. Its host names end in `.test`: only `internet` knows them."""

import ssl

import pytest
import trustme

from tests.support import daemons
from tests.support.relay import Proxy


@pytest.fixture(scope="module", autouse=True)
def _no_inherited_proxy():
    with pytest.MonkeyPatch.context() as patch:
        for name in ("https_proxy", "all_proxy", "no_proxy"):
            patch.delenv(name, raising=False)
            patch.delenv(name.upper(), raising=False)
        yield


class Company(trustme.CA):
    def tls(self, name):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.issue_cert(name).configure_cert(context)
        return context


@pytest.fixture(scope="session")
def company(tmp_path_factory):
    """The company's own authority, whose certificate is in `company.file`."""
    authority = Company()
    authority.file = str(tmp_path_factory.mktemp("company") / "ca.pem")
    authority.cert_pem.write_to_path(authority.file)
    return authority


@pytest.fixture(scope="module")
def internet():
    with Proxy() as relay:
        yield relay


@pytest.fixture(scope="module")
def tinyproxy(internet, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tinyproxy")
    with daemons.tinyproxy(folder, upstream=internet, login="portail", password="s3same") as proxy:
        proxy.anonymous_url = f"http://127.0.0.1:{proxy.port}"
        proxy.url = f"http://portail:s3same@127.0.0.1:{proxy.port}"
        yield proxy
