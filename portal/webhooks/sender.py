"""One signed POST, in the Standard Webhooks convention."""

import contextlib
import datetime as dt
import json
import socket
import threading
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from http.client import HTTPException
from typing import Any

from django.core.exceptions import ValidationError
from django.utils import timezone
from standardwebhooks import Webhook
from urllib3.connection import HTTPConnection
from urllib3.exceptions import ConnectTimeoutError, HTTPError
from urllib3.util import Url

from portal import outbound
from portal.webhooks import destination
from portal.webhooks.models import Abonnement, Livraison

TIMEOUT_SECONDS = 10
LONGEST_RETRY_AFTER = dt.timedelta(hours=24)


@dataclass(frozen=True)
class Answer:
    status: int
    retry_after: dt.timedelta


def send(livraison: Livraison) -> int:
    """As `post`, for the HTTP status alone."""
    return post(livraison).status


def post(livraison: Livraison) -> Answer:
    """A redirect is a status like any other, and the body is not read."""
    address = livraison.abonnement.url.strip()
    destination.validate_url(address)
    proxy = outbound.proxy_for(address)
    url, addresses = (destination.resolve_for_proxy if proxy else destination.resolve)(address)
    event = {"type": livraison.type, "timestamp": livraison.cree_le.isoformat()}
    body = json.dumps(event | {"data": livraison.data})
    now, message_id = timezone.now(), str(livraison.webhook_id)
    headers = {
        "Host": url.netloc or "",
        "Content-Type": "application/json",
        "User-Agent": "portail-grd",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": _signatures(livraison.abonnement, message_id, now, body),
    }
    with contextlib.closing(_connect(url, addresses, proxy)) as connection:
        # Socket time-outs start again with each byte; this bounds the whole exchange.
        watchdog = threading.Timer(TIMEOUT_SECONDS, _cut, [connection.sock])
        watchdog.start()
        try:
            connection.request("POST", url.request_uri, body, headers, preload_content=False)
            with connection.getresponse() as response:
                asked = response.headers.get("Retry-After", "")
                return Answer(response.status, retry_delay(asked, timezone.now()))
        finally:
            watchdog.cancel()


def _signatures(abonnement: Abonnement, message_id: str, now: dt.datetime, body: str) -> str:
    """During a rotation there are two, and the receiver accepts whichever it can check."""
    current = abonnement.secret.reveal() if abonnement.secret else None
    if not current:
        raise ValidationError("Le secret de cet abonnement est illisible : renouvelez-le.")
    former = abonnement.ancien_secret if abonnement.en_rotation else None
    secrets = filter(None, [current, former.reveal() if former else None])
    return " ".join(Webhook(secret).sign(message_id, now, body) for secret in secrets)


def retry_delay(header: str, now: dt.datetime) -> dt.timedelta:
    """`Retry-After` is a number of seconds or a date. Anything else asks for no wait."""
    header = header.strip()
    if header.isascii() and header.isdigit():
        return dt.timedelta(seconds=min(float(header), LONGEST_RETRY_AFTER.total_seconds()))
    try:
        until = parsedate_to_datetime(header)
        delay = until.replace(tzinfo=until.tzinfo or dt.UTC) - now
    except (ValueError, OverflowError):
        return dt.timedelta()
    return max(dt.timedelta(), min(delay, LONGEST_RETRY_AFTER))


def _connect(url: Url, addresses: list[str], proxy: str) -> HTTPConnection:
    """To the first address that answers, or else the second (IPv6, then IPv4, say)."""
    *preferred, last = list(dict.fromkeys(addresses))[:2]
    for address in preferred:
        try:
            return _open(url, address, proxy)
        except (ConnectTimeoutError, OSError) as error:
            if not (isinstance(error, ConnectTimeoutError) or outbound.proxy_status(error)):
                raise
    return _open(url, last, proxy)


def _open(url: Url, address: str, proxy: str) -> HTTPConnection:
    connection = (
        outbound.connection(
            address,
            url.port or 443,
            via=proxy,
            timeout=TIMEOUT_SECONDS,
            server_name=destination.host_of(url),
        )
        if url.scheme == "https"
        else HTTPConnection(address, url.port, timeout=TIMEOUT_SECONDS)
    )
    try:
        connection.connect()
    except (OSError, HTTPException, HTTPError) as error:
        connection.close()
        if proxy and isinstance(error, ConnectTimeoutError):
            raise ValidationError("Le proxy de sortie (HTTPS_PROXY) ne répond pas.") from error
        raise
    return connection


def _cut(connected: Any) -> None:
    # Behind a TLS proxy, the connection is a wrapper around the socket to that proxy.
    with contextlib.suppress(OSError):
        getattr(connected, "socket", connected).shutdown(socket.SHUT_RDWR)
