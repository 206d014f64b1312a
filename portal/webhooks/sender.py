"""One signed POST, in the Standard Webhooks convention."""

import contextlib
import json
import socket
import threading

import certifi
from django.core.exceptions import ValidationError
from django.utils import timezone
from standardwebhooks import Webhook
from urllib3.connection import HTTPConnection, HTTPSConnection
from urllib3.exceptions import ConnectTimeoutError
from urllib3.util import Url

from portal.webhooks import destination
from portal.webhooks.models import Livraison

TIMEOUT_SECONDS = 10


def send(livraison: Livraison) -> int:
    """Returns the HTTP status. A redirect is a status like any other, and the body is not read."""
    url, addresses = destination.resolve(livraison.abonnement.url)
    secret = livraison.abonnement.secret and livraison.abonnement.secret.reveal()
    if not secret:
        raise ValidationError("Le secret de cet abonnement est illisible : renouvelez-le.")
    event = {"type": livraison.type, "timestamp": livraison.cree_le.isoformat()}
    body = json.dumps(event | {"data": livraison.data})
    now, message_id = timezone.now(), str(livraison.webhook_id)
    headers = {
        "Host": url.netloc or "",
        "Content-Type": "application/json",
        "User-Agent": "portail-grd",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(secret).sign(message_id, now, body),
    }
    with contextlib.closing(_connect(url, addresses)) as connection:
        # Socket time-outs start again with each byte; this bounds the whole exchange.
        watchdog = threading.Timer(TIMEOUT_SECONDS, _cut, [connection.sock])
        watchdog.start()
        try:
            connection.request("POST", url.request_uri, body, headers, preload_content=False)
            with connection.getresponse() as response:
                return response.status
        finally:
            watchdog.cancel()


def _connect(url: Url, addresses: list[str]) -> HTTPConnection:
    """To the first address that answers, or else the second (IPv6, then IPv4, say)."""
    *preferred, last = addresses[:2]
    for address in preferred:
        with contextlib.suppress(ConnectTimeoutError):
            return _open(url, address)
    return _open(url, last)


def _open(url: Url, address: str) -> HTTPConnection:
    connection = (
        HTTPSConnection(
            address,
            url.port,
            timeout=TIMEOUT_SECONDS,
            server_hostname=destination.host_of(url),
            ca_certs=certifi.where(),
        )
        if url.scheme == "https"
        else HTTPConnection(address, url.port, timeout=TIMEOUT_SECONDS)
    )
    connection.connect()
    return connection


def _cut(connected: socket.socket) -> None:
    with contextlib.suppress(OSError):
        connected.shutdown(socket.SHUT_RDWR)
