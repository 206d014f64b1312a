"""Scripted faults and mutual TLS, as a client sees them on the wire."""

import datetime as dt
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
import trustme
from lxml import etree

from portal.sandbox import faults
from portal.sandbox.sge.catalogue import C4, C5_BASE
from tests.sandbox.sge_client import measures_request, point_request, post

REQUEST = point_request(C5_BASE)


def statuses(sandbox, count):
    return [post(sandbox, REQUEST).status_code for _ in range(count)]


def test_a_fault_spoils_the_calls_that_it_was_scripted_for(sandbox):
    sandbox.fail(faults.http(503), after=1, times=2, on=C5_BASE)
    sandbox.fail(faults.http(403), times=None, on="mesures")
    assert post(sandbox, point_request(C4)).status_code == 200
    assert statuses(sandbox, 4) == [200, 503, 503, 200]
    assert post(sandbox, measures_request(C4)).status_code == 403
    assert [call.prm for call in sandbox.received("points")] == [C4, *[C5_BASE] * 4]
    sandbox.fail(faults.http(429), times=None)
    sandbox.heal()
    assert statuses(sandbox, 1) == [200]


@pytest.mark.parametrize(
    ("shape", "status", "present", "absent"),
    [
        ("plain", 500, 'code="SGT4M1">Demande non recevable : Le point est résilié', "Header"),
        ("empty_code", 500, 'code=""', "SGT4M1"),
        ("no_detail", 500, "<faultstring>", "detail"),
        ("prefixed", 500, "<soap:faultcode>", "<faultcode>"),
        ("double_utf8", 500, "rÃ©siliÃ©", "résilié"),
        ("acquittement", 200, 'code="SGT4M1"', "Fault"),
    ],
)
def test_the_shapes_of_a_fault(sandbox, shape, status, present, absent):
    sandbox.fail(faults.sgt("SGT4M1", shape))
    reply = post(sandbox, REQUEST)
    assert reply.status_code == status
    assert present in reply.text
    assert absent not in reply.text


@pytest.mark.parametrize("fault", [faults.html(), faults.truncated()])
def test_replies_that_are_not_xml(sandbox, fault):
    sandbox.fail(fault)
    reply = post(sandbox, REQUEST)
    assert reply.status_code == 200
    with pytest.raises(etree.XMLSyntaxError):
        etree.fromstring(reply.content)


def test_an_oversized_reply_is_the_true_one_padded(sandbox):
    true = post(sandbox, REQUEST).content
    sandbox.fail(faults.oversized(2_500_000))
    assert post(sandbox, REQUEST).content == true + b" " * 2_500_000


@pytest.mark.parametrize("fault", [faults.cut(), faults.cut(0.5), faults.dropped()])
def test_a_cut_line(sandbox, fault):
    sandbox.fail(fault)
    with pytest.raises(requests.RequestException, match=r"RemoteDisconnected|IncompleteRead"):
        post(sandbox, REQUEST)


def test_slow_and_dripping_replies(sandbox):
    sandbox.fail(faults.slow(60))
    with pytest.raises(requests.ReadTimeout):
        post(sandbox, REQUEST, timeout=0.1)
    sandbox.heal()
    sandbox.fail(faults.drip(0.2))
    started = time.monotonic()
    assert post(sandbox, REQUEST).content.endswith(b"</soap:Envelope>")
    assert time.monotonic() - started >= 0.15


def test_a_held_reply_waits_for_its_release_and_holds_up_no_other(sandbox):
    sandbox.fail(hold := faults.Hold())
    with ThreadPoolExecutor() as pool:
        held = pool.submit(post, sandbox, REQUEST)
        assert hold.reached.wait(20)
        assert (statuses(sandbox, 1), held.done()) == ([200], False)
        hold.release()
        assert held.result().status_code == 200


def test_going_down_drops_kept_connections_too(sandbox):
    path, body = REQUEST
    with requests.Session() as session:
        for _ in range(2):
            session.post(sandbox.url + path, body, timeout=20)
        assert len({call.client_port for call in sandbox.calls}) == 1
        with sandbox.down(), pytest.raises(requests.ConnectionError):
            session.post(sandbox.url + path, body, timeout=20)
        assert session.post(sandbox.url + path, body, timeout=20).status_code == 200


def test_wrong_paths_and_bodies(sandbox):
    assert post(sandbox, ("/Consultation/v9.0", REQUEST[1])).status_code == 403
    for body in (REQUEST[1], b"", b"\xff\x00"):
        assert "soap:Client" in post(sandbox, ("/omega", body)).text


def test_mutual_tls_lets_only_a_good_certificate_in(tls_sandbox, settings, tmp_path):
    def call(certificate):
        file = None
        if certificate:
            file = str(tmp_path / "client.pem")
            certificate.private_key_and_cert_chain_pem.write_to_path(file)
        return post(tls_sandbox, REQUEST, verify=settings.SGE_CA_FILE, cert=file)

    issue = tls_sandbox.authority.issue_cert
    for certificate, alert in [
        (None, "CERTIFICATE_REQUIRED"),
        (issue("a@example.org", not_after=dt.datetime(2020, 1, 1, tzinfo=dt.UTC)), "EXPIRED"),
        (trustme.CA().issue_cert("a@example.org"), "UNKNOWN_CA"),
    ]:
        with pytest.raises(requests.RequestException, match=alert):
            call(certificate)
    assert tls_sandbox.calls == []
    assert call(issue("a@example.org")).status_code == 200
