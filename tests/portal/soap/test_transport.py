import gzip
import subprocess
import sys
import time

import pytest
from django.db import transaction
from lxml import etree

from portal.audit.models import Echange, Evenement
from portal.errors import AutorisationRequired
from portal.soap import errors, health, sge, transport
from portal.soap.endpoint import Endpoint
from tests.support.people import autoriser
from tests.support.scripted import scripted_server
from tests.support.threads import at_once

PRM = "09111642617347"


def envelope(body, header=""):
    return (
        '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/">'
        f"<s:Header>{header}</s:Header><s:Body>{body}</s:Body></s:Envelope>"
    ).encode()


def fault(code, label="Libellé"):
    result = f'<resultat code="{code}">{label}</resultat>'
    return envelope(
        f'<s:Fault><detail><t:erreur xmlns:t="t">{result}</t:erreur></detail></s:Fault>'
    )


@pytest.fixture
def server(settings):
    with scripted_server() as server:
        settings.SGE_URL = server.url
        server.answer(200, envelope("<ok>oui</ok>"))
        yield server


@pytest.fixture
def call(conseiller):
    def call(body="<demande/>", point=PRM, keep_reply=True, **trace):
        request = transport.Request("essai", "urn:essai", etree.fromstring(envelope(body)))
        return sge.call(
            "/service",
            request,
            trace=transport.Trace(conseiller, point, **trace),
            read=lambda payload: payload.text,
            keep_reply=keep_reply,
        )

    return call


@pytest.mark.django_db(transaction=True)
def test_the_call_is_committed_to_the_journal_before_it_arrives(server, call):
    seen = []

    def script(handler):
        seen.extend(at_once(lambda: Echange.objects.get(evenement__point=PRM).issue))
        handler.reply(200, envelope("<ok>oui</ok>"))

    server.script = script
    assert call() == "oui"
    assert seen == ["sans_reponse"]
    assert Echange.objects.get().issue == "succes"
    assert server.received[0].headers["SOAPAction"] == '"urn:essai"'


def test_nothing_is_sent_from_inside_a_transaction(server, call):
    with pytest.raises(RuntimeError, match="durable"), transaction.atomic():
        call()
    assert server.received == []


@pytest.mark.parametrize(
    "claim",
    [
        "<autorisationClient>true</autorisationClient>",
        "<accordClient>1</accordClient>",
        "<cadreAcces>ACCORD_CLIENT</cadreAcces>",
        "<cadreAcces>SERVICE_ACCES</cadreAcces>",
    ],
)
def test_a_claim_of_consent_leaves_only_under_an_authorisation(server, call, conseiller, claim):
    elsewhere = autoriser(conseiller, "30001642617347")
    for trace in ({}, {"autorisation_id": elsewhere.pk, "portee": "courbe"}):
        with pytest.raises(AutorisationRequired):
            call(claim, **trace)
    assert server.received == []
    assert call(claim, autorisation_id=autoriser(conseiller, PRM).pk, portee="courbe") == "oui"


def test_calls_share_one_connection(server, call):
    for _ in range(3):
        call()
    assert len({each.client_port for each in server.received}) == 1


def acquittement(code):
    return f'<t:acquittement xmlns:t="t"><resultat code="{code}"/></t:acquittement>'


@pytest.mark.parametrize(
    ("status", "body", "kind", "code"),
    [
        *((500, fault(c), errors.TryLater, c) for c in ("SGT500", "SGT506", "SGT589")),
        (500, fault("SGT4G3"), errors.NothingThere, "SGT4G3"),
        *((500, fault(c), errors.PeriodNotAllowed, c) for c in ("SGT4N1", "SGT473")),
        *((500, fault(c), errors.SetupError, c) for c in ("SGT483", "SGT502", "SGT504")),
        *((500, fault(c), errors.Refusal, c) for c in ("SGT401", "SGT562", "SGT579", "SGT9ZZ")),
        (200, envelope("<ok/>", acquittement("SGT211")), errors.Refusal, "SGT211"),
        (500, fault(""), errors.TryLater, ""),
        (
            500,
            envelope("<s:Fault><s:faultcode>s:Client</s:faultcode></s:Fault>"),
            errors.Refusal,
            "",
        ),
        (503, b"", errors.Unreachable, "HTTP 503"),
        (429, b"", errors.Unreachable, "HTTP 429"),
        (403, b"<html/>", errors.SetupError, "HTTP 403"),
        (404, b"<html/>", errors.SetupError, "HTTP 404"),
        (200, b"<html><body>Maintenance</body></html>", errors.UnreadableReply, ""),
        (200, envelope("<ok/>")[:-9], errors.UnreadableReply, ""),
        (
            200,
            b'<!DOCTYPE a [<!ENTITY e "x">]>' + envelope("<a>&e;</a>"),
            errors.UnreadableReply,
            "",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_failure_has_its_class(server, call, status, body, kind, code):
    server.answer(status, body)
    with pytest.raises(errors.OperatorError) as raised:
        call()
    assert (type(raised.value), raised.value.operator_code) == (kind, code)
    assert raised.value.advice
    assert Echange.objects.get().issue == "erreur"


def test_a_successful_acquittement_passes(server, call):
    server.answer(200, envelope("<ok>oui</ok>", acquittement("SGT200")))
    assert call() == "oui"


@pytest.mark.parametrize("label", ["résilié à tort", "résilié à tort".encode().decode("latin-1")])
def test_labels_are_readable_however_encoded(server, call, label):
    server.answer(500, fault("SGT4M1", label))
    with pytest.raises(errors.Refusal, match="résilié à tort"):
        call()


def test_redirects_are_not_followed(server, call):
    server.answer(307, Location=server.url + "/ailleurs")
    with pytest.raises(errors.SetupError):
        call()
    assert len(server.received) == 1


def test_the_size_cap_counts_decompressed_bytes(server, call, settings):
    settings.SOAP_MAX_REPLY_BYTES = 10_000
    big = gzip.compress(envelope(f"<ok>{'a' * 20_000}</ok>"))
    server.answer(200, big, **{"Content-Encoding": "gzip"})
    with pytest.raises(errors.UnreadableReply, match="taille"):
        call()


def test_a_dripping_reply_times_out(server, call, settings):
    def drip(handler):
        handler.reply(200, **{"Content-Length": 100})
        for _ in range(100):
            handler.wfile.write(b" ")
            time.sleep(0.05)

    settings.SGE_TIMEOUT, server.script = 0.3, drip
    with pytest.raises(errors.Unreachable, match="à temps") as raised:
        call()
    assert raised.value.sent


def test_only_a_failure_to_connect_is_known_not_to_have_been_sent(server, call):
    server.script = lambda handler: setattr(handler, "close_connection", True)
    with pytest.raises(errors.Unreachable) as cut:
        call()
    server.shutdown()
    server.server_close()
    with pytest.raises(errors.Unreachable) as refused:
        call()
    assert (cut.value.sent, refused.value.sent) == (True, False)


def test_stored_bodies_hide_the_key_and_can_be_left_out(server, call):
    server.answer(200, envelope("<ok><cle>SECRET</cle></ok>"))
    call()
    call(keep_reply=False)
    kept, dropped = Echange.objects.order_by("pk")
    assert "<cle>********</cle>" in kept.reponse
    assert (dropped.reponse, dropped.reponse_sha256) == ("", kept.reponse_sha256)


@pytest.mark.parametrize(
    ("answer", "points", "is_outage"),
    [
        ((503, b""), "111", True),
        ((500, fault("SGT500")), "123", True),
        ((500, fault("SGT500")), "111", False),
        ((500, fault("SGT589")), "123", False),
    ],
    ids=["down", "every point fails", "one point fails", "meters are silent"],
)
def test_an_outage_is_told_from_bad_luck(server, call, answer, points, is_outage):
    server.answer(*answer)
    for digit in points:
        with pytest.raises(errors.TryLater):
            call(point=digit * 14)
    assert bool(health.outage("SGE")) is is_outage
    server.answer(200, envelope("<ok/>"))
    call()
    assert health.outage("SGE") is None


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("", "SGE_URL est vide"),
        ("http://sge.invalid", "https"),
        ("sge.invalid", "https://"),
        ("https://sge.invalid:port", "adresse valide"),
        ("https://sge.invalid", "SGE_CERT_FILE"),
    ],
)
def test_a_bad_address_is_named(url, cause):
    assert cause in Endpoint("SGE", url).problem()


def test_a_certificate_in_a_closed_folder_is_named(tmp_path):
    # Root enters any folder, so the question is put by a process that has given that up.
    ask = """
import os, pwd, sys; from portal.soap.endpoint import Endpoint
if os.geteuid() == 0:
    os.setuid(pwd.getpwnam("nobody").pw_uid)
print(Endpoint("SGE", "https://sge.invalid", cert_file=sys.argv[1]).problem())
"""
    certificate = tmp_path / "client.pem"
    certificate.touch()
    tmp_path.chmod(0)
    try:
        answer = subprocess.check_output([sys.executable, "-c", ask, certificate], text=True)
    finally:
        tmp_path.chmod(0o700)
    assert "SGE_CERT_FILE est introuvable ou illisible" in answer


def test_an_unconfigured_operator_logs_no_call(call):
    with pytest.raises(errors.NotConfigured):
        call()
    assert not Evenement.objects.filter(action="soap.appel").exists()
