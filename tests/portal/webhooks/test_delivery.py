import base64
import hmac
import json
import ssl
import time

import pytest
import trustme
from django.db import transaction
from django.utils import timezone

from portal.webhooks import sender, services, tasks
from portal.webhooks.events import Event, emit
from portal.webhooks.models import Abonnement, Essai, Livraison
from tests.support.people import api_client
from tests.support.scripted import scripted_server

DATA = {"prm": "09111642617347"}


@pytest.fixture
def receiver(settings):
    settings.WEBHOOKS_ALLOW_PRIVATE = True
    with scripted_server() as server:
        yield server


@pytest.fixture
def abonnement(receiver, partenaire):
    url = receiver.url + "/reception?source=grd"
    return Abonnement.objects.create(organisation=partenaire.organisation, url=url)


def announce(abonnement, event=Event.POINT_MODIFIE):
    emit(event, organisation_ids=[abonnement.organisation_id], data=DATA)


def deliver_without_waiting():
    Abonnement.objects.update(en_pause_jusqu_a=timezone.now())
    Livraison.objects.filter(etat="en_attente").update(prochain_essai=timezone.now())
    return services.deliver_next()


def test_a_delivery_is_signed_as_the_convention_says(receiver, abonnement):
    announce(abonnement)
    tasks.deliver()
    (got,) = receiver.received
    signed = f"{got.headers['webhook-id']}.{got.headers['webhook-timestamp']}.".encode() + got.body
    key = base64.b64decode(abonnement.secret.reveal().removeprefix("whsec_"))
    signature = base64.b64encode(hmac.digest(key, signed, "sha256")).decode()
    assert got.headers["webhook-signature"] == f"v1,{signature}"
    assert got.path == "/reception?source=grd"
    assert json.loads(got.body).items() >= {"type": "point.modifie", "data": DATA}.items()
    assert Livraison.objects.get().etat == "livree"


def test_an_event_that_rolls_back_is_never_sent(abonnement):
    with transaction.atomic():
        announce(abonnement)
        transaction.set_rollback(True)
    assert not services.deliver_next()


def test_only_the_organisations_chosen_events_are_owed(abonnement, autre_partenaire):
    Abonnement.objects.update(evenements=[Event.COLLECTE_TERMINEE])
    Abonnement.objects.create(organisation=autre_partenaire.organisation, url=abonnement.url)
    announce(abonnement, Event.POINT_MODIFIE)
    announce(abonnement, Event.COLLECTE_TERMINEE)
    assert list(Livraison.objects.values_list("abonnement", "type")) == [
        (abonnement.pk, "collecte.terminee")
    ]


def test_failures_back_off_then_give_up_and_can_be_replayed(
    receiver, abonnement, partenaire, autre_partenaire
):
    receiver.answer(500)
    announce(abonnement)
    gaps = []
    while deliver_without_waiting():
        livraison = Livraison.objects.get()
        if livraison.prochain_essai:
            gaps.append(round((livraison.prochain_essai - livraison.modifie_le).total_seconds()))
    assert gaps[:4] == pytest.approx([5, 60, 300, 1800], abs=1)
    assert (livraison.etat, len(receiver.received)) == ("echouee", 11)

    receiver.answer(204)
    url = f"/api/v1/webhooks/livraisons/{livraison.pk}/"
    assert api_client(autre_partenaire).post(url + "rejouer/").status_code == 404
    assert api_client(partenaire).post(url + "rejouer/").status_code == 202
    deliver_without_waiting()
    log = api_client(partenaire).get(url).json()
    assert (log["etat"], log["essais"][-1]["statut_http"]) == ("livree", 204)
    assert {each.headers["webhook-id"] for each in receiver.received} == {log["webhook_id"]}


def test_a_backlog_does_not_hold_up_another_organisation(receiver, abonnement, autre_partenaire):
    other = Abonnement.objects.create(organisation=autre_partenaire.organisation, url=receiver.url)
    for each in (abonnement, abonnement, abonnement, other):
        announce(each)
    tasks.deliver()
    assert [got.path == "/" for got in receiver.received] == [False, True, False, False]


def test_a_redirect_is_a_failure(receiver, abonnement):
    receiver.answer(307, Location=receiver.url + "/ailleurs")
    announce(abonnement)
    services.deliver_next()
    assert (Livraison.objects.get().etat, len(receiver.received)) == ("en_attente", 1)


def test_a_receiver_that_drips_is_cut_off_and_rested(receiver, abonnement, monkeypatch):
    def drip(handler):
        for byte in b"HTTP/1.1 200 OK\r\nX: " + b"x" * 80 + b"\r\n\r\n":
            handler.wfile.write(bytes([byte]))
            time.sleep(0.1)

    monkeypatch.setattr(sender, "TIMEOUT_SECONDS", 0.5)
    receiver.script = drip
    announce(abonnement)
    announce(abonnement)
    tasks.deliver()
    assert "pas répondu à temps" in Essai.objects.get().erreur


@pytest.mark.parametrize(("name", "etat"), [("localhost", "livree"), ("a.invalid", "en_attente")])
def test_the_certificate_must_name_the_host(abonnement, settings, name, etat):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(name).configure_cert(tls)
    with scripted_server(tls) as server, authority.cert_pem.tempfile() as trusted:
        settings.CA_FILE = trusted
        Abonnement.objects.update(url=f"https://localhost:{server.server_port}/")
        announce(abonnement)
        services.deliver_next()
    assert Livraison.objects.get().etat == etat


def test_the_guard_is_applied_again_when_sending(receiver, abonnement, settings):
    settings.WEBHOOKS_ALLOW_PRIVATE = False
    Abonnement.objects.update(url=receiver.url.replace("http:", "https:"))
    announce(abonnement)
    services.deliver_next()
    assert "pas une adresse publique" in Essai.objects.get().erreur
    assert receiver.received == []
