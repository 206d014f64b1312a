"""Operators and webhooks from a closed network."""

import socket
import ssl

import pytest

from points.services.consultation import consulter
from portal import outbound
from portal.audit.models import Echange
from portal.operations.doctor import network
from portal.operations.doctor.findings import Level
from portal.sandbox import faults
from portal.sandbox.server import Sandbox
from portal.sandbox.sge import catalogue
from portal.soap.errors import OperatorError, SetupError, Unreachable
from portal.stack import ports
from portal.webhooks import services
from portal.webhooks.events import Event, emit
from portal.webhooks.models import Abonnement, Essai
from tests.support.relay import Proxy
from tests.support.scripted import scripted_server

PUBLIC = "93.184.215.14"


@pytest.fixture
def enedis(settings, company, internet, tinyproxy, tmp_path):
    tls = company.tls("sge.test")
    tls.verify_mode = ssl.CERT_REQUIRED
    company.configure_trust(tls)
    settings.SGE_CERT_FILE = str(tmp_path / "client.pem")
    company.issue_cert("a.test").private_key_and_cert_chain_pem.write_to_path(
        settings.SGE_CERT_FILE
    )
    with Sandbox(tls=tls) as sandbox:
        internet.opened.add(sandbox.port)
        settings.SGE_URL = f"https://sge.test:{sandbox.port}"
        settings.HTTPS_PROXY, settings.CA_FILE = tinyproxy.url, company.file
        yield sandbox


@pytest.fixture
def failure(conseiller):
    def failure():
        with pytest.raises(OperatorError) as raised:
            consulter(prm=catalogue.C5_BASE, user=conseiller)
        return raised.value

    return failure


def complaints():
    return " ".join(each.text for each in network.way_out() if each.level is not Level.OK)


def test_a_call_goes_through_the_proxy_and_the_doctors_check_is_no_call(enedis, conseiller):
    assert "Le proxy laisse passer vers sge.test." in [each.text for each in network.way_out()]
    assert (complaints(), enedis.calls) == ("", [])

    consulter(prm=catalogue.C5_BASE, user=conseiller)
    assert len(enedis.calls) == 1


def test_a_407_is_named_as_the_proxys(enedis, tinyproxy, settings, failure):
    settings.HTTPS_PROXY = tinyproxy.anonymous_url

    error = failure()

    assert (type(error), error.sent, enedis.calls) == (SetupError, False, [])
    assert "Le proxy de sortie refuse l’identification du portail (HTTP 407)" in error.message
    assert Echange.objects.get().code == "Proxy HTTP 407"
    assert complaints() == error.message


def test_a_wrong_proxy_password_is_never_shown(enedis, tinyproxy, settings, failure):
    settings.HTTPS_PROXY = tinyproxy.url.replace("s3same", "errone")
    said = failure().message + str(list(network.way_out()))
    assert "refuse l’identification" in said
    assert "errone" not in said


@pytest.mark.parametrize(
    ("answer", "kind", "words"),
    [
        (b"HTTP/1.1 403 Forbidden\r\n\r\n", SetupError, "proxy de sortie interdit"),
        (b"HTTP/1.1 503 Unavailable\r\n\r\n", Unreachable, "proxy de sortie n’a pas pu joindre"),
        (b"HTTP/1.1 200 OK\r\n\r\n", Unreachable, "injoignable"),
        (b"", Unreachable, "injoignable"),
    ],
)
def test_without_a_tunnel_nothing_was_sent(enedis, settings, failure, answer, kind, words):
    with Proxy() as proxy:
        settings.HTTPS_PROXY, proxy.answer = proxy.url, answer
        error = failure()
    assert (type(error), error.sent) == (kind, False)
    assert words in error.message


def test_a_tunnel_cut_after_the_request_may_have_sent_it(enedis, failure):
    enedis.fail(faults.cut())
    error = failure()
    assert (error.sent, len(enedis.calls)) == (True, 1)
    assert "proxy" not in error.message


def test_a_proxy_that_is_down_is_named(enedis, settings, failure):
    settings.HTTPS_PROXY = f"127.0.0.1:{ports.free_port()}"
    error = failure()
    assert (error.sent, "proxy de sortie" in error.message) == (False, True)
    assert "ne répond pas" in complaints()


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [("HTTPS_PROXY", "http://a:port", "HTTPS_PROXY doit"), ("CA_FILE", __file__, "pas d’autorité")],
)
def test_a_wrong_setting_is_named(enedis, settings, failure, name, value, words):
    setattr(settings, name, value)
    assert words in failure().message
    assert words in complaints()


def test_the_companys_authority_must_be_given(enedis, settings, failure):
    settings.CA_FILE = ""
    assert "CERTIFICATE_VERIFY_FAILED" in failure().message


def test_an_operators_own_authority_is_the_only_one_trusted(enedis, settings, failure, tmp_path):
    settings.SGE_CA_FILE = outbound.certifi.where()
    assert "CERTIFICATE_VERIFY_FAILED" in failure().message


def test_who_goes_through_the_proxy(monkeypatch):
    monkeypatch.setenv("https_proxy", "proxy.test:3128")
    monkeypatch.setenv("NO_PROXY", ".interne.test,10.0.0.0/8")
    direct = ["https://a.interne.test", "https://10.1.2.3", "https://localhost:1", "https://[::1]"]

    assert outbound.proxy_for("https://sge.test") == "http://proxy.test:3128"
    assert [outbound.proxy_for(url) for url in direct] == [""] * 4


@pytest.fixture
def names(monkeypatch):
    """The company's DNS. It knows only what a test puts in it, and asks no one."""
    known, real = {"127.0.0.1": "127.0.0.1"}, socket.getaddrinfo

    def look_up(host, port, *args, **kwargs):
        if host not in known:
            raise socket.gaierror
        assert port is None or host == "127.0.0.1", "about to connect outside loopback"
        return real(known[host], port, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    return known


@pytest.fixture
def partner(company, partenaire, settings, names):
    with scripted_server(company.tls("partenaire.test")) as server, Proxy() as server.proxy:
        server.proxy.opened.add(server.server_port)
        settings.HTTPS_PROXY, settings.CA_FILE = server.proxy.url, company.file
        url = f"https://partenaire.test:{server.server_port}/reception"
        Abonnement.objects.create(organisation=partenaire.organisation, url=url)
        emit(Event.POINT_MODIFIE, organisation_ids=[partenaire.organisation_id], data={})
        yield server


def delivery():
    assert services.deliver_next()
    essai = Essai.objects.get()
    return essai.erreur or essai.statut_http


def test_the_proxy_is_given_the_address_that_was_checked(partner, names):
    names["partenaire.test"] = PUBLIC
    assert delivery() == 200
    assert partner.proxy.asked == [f"{PUBLIC}:{partner.server_port}"]
    assert partner.received[0].headers["Host"] == f"partenaire.test:{partner.server_port}"


@pytest.mark.parametrize("entrusted", [[], ["partenaire.test"]])
def test_a_private_address_is_never_asked_of_the_proxy(partner, names, settings, entrusted):
    names["partenaire.test"], settings.WEBHOOKS_PROXY_HOSTS = "127.0.0.1", entrusted
    assert "pas une adresse publique" in delivery()
    assert partner.proxy.asked == []


def test_a_name_that_cannot_be_checked_is_not_left_to_the_proxy(partner):
    assert "WEBHOOKS_PROXY_HOSTS" in delivery()
    assert partner.proxy.asked == []


def test_an_entrusted_name_is_delivered_by_a_real_proxy(partner, settings, tinyproxy, internet):
    internet.opened.add(partner.server_port)
    settings.HTTPS_PROXY, settings.WEBHOOKS_PROXY_HOSTS = tinyproxy.url, [".test"]
    assert delivery() == 200
    assert "Proxy-Authorization" not in partner.received[0].headers


def test_a_webhooks_407_is_named(partner, settings, tinyproxy):
    settings.HTTPS_PROXY, settings.WEBHOOKS_ALLOW_PRIVATE = tinyproxy.anonymous_url, True
    assert "proxy de sortie refuse l’identification du portail (HTTP 407)" in delivery()


@pytest.mark.parametrize("variable", outbound.USUAL_CA_VARIABLES)
def test_the_usual_variables_name_authorities_too(partner, settings, monkeypatch, variable):
    monkeypatch.setenv(variable, settings.CA_FILE)
    settings.CA_FILE, settings.WEBHOOKS_ALLOW_PRIVATE = "", True
    assert delivery() == 200


def test_the_proxy_itself_may_speak_tls(partner, enedis, settings, company, conseiller):
    with Proxy(company.tls("127.0.0.1")) as proxy:
        proxy.opened |= {partner.server_port, enedis.port}
        settings.HTTPS_PROXY, settings.WEBHOOKS_ALLOW_PRIVATE = proxy.url, True
        assert delivery() == 200
        consulter(prm=catalogue.C5_BASE, user=conseiller)
        assert complaints() == ""
    assert len(enedis.calls) == 1
