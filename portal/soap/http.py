"""One bounded HTTP exchange, and what each way of failing says about the request's fate."""

import ssl
import threading
import time
from dataclasses import dataclass

import requests
import urllib3
from django.conf import settings

from portal.soap import stages
from portal.soap.endpoint import Endpoint
from portal.soap.errors import OperatorError, SetupError, Unreachable, UnreadableReply

CONNECT_TIMEOUT = 10
_threads = threading.local()


@dataclass(frozen=True)
class HttpReply:
    status: int
    content: bytes


def post(endpoint: Endpoint, url: str, body: bytes, headers: dict[str, str]) -> HttpReply:
    """Sends once. The `sent` of the error that it may raise says whether any byte was written."""
    with stages.watch() as progress:
        try:
            return _exchange(endpoint, url, body, headers)
        except (OSError, urllib3.exceptions.HTTPError) as error:
            raise _explain(endpoint.operator, error, sent=progress.written) from error


def _exchange(endpoint: Endpoint, url: str, body: bytes, headers: dict[str, str]) -> HttpReply:
    deadline = time.monotonic() + endpoint.timeout
    session = _kept_session(endpoint) if endpoint.reuse_connections else _new_session(endpoint)
    try:
        with session.post(
            url,
            data=body,
            headers=headers,
            timeout=(min(CONNECT_TIMEOUT, endpoint.timeout), endpoint.timeout),
            verify=endpoint.ca_file or True,
            allow_redirects=False,
            stream=True,
        ) as response:
            return HttpReply(response.status_code, _read(endpoint, response, deadline))
    finally:
        if not endpoint.reuse_connections:
            session.close()


def _new_session(endpoint: Endpoint) -> requests.Session:
    session = requests.Session()
    for scheme in ("http://", "https://"):
        session.mount(scheme, stages.Adapter())
    session.trust_env = not endpoint.on_loopback
    if endpoint.url.lower().startswith("https"):
        cert, key = endpoint.cert_file, endpoint.key_file
        session.cert = (cert, key) if key else cert
    return session


def _kept_session(endpoint: Endpoint) -> requests.Session:
    sessions: dict[Endpoint, requests.Session] = vars(_threads).setdefault("sessions", {})
    if endpoint not in sessions:
        sessions[endpoint] = _new_session(endpoint)
    return sessions[endpoint]


def _read(endpoint: Endpoint, response: requests.Response, deadline: float) -> bytes:
    """Reads what has arrived piece by piece, so that neither a flood nor a drip holds us."""
    limit = settings.SOAP_MAX_REPLY_BYTES
    content = bytearray()
    while piece := response.raw.read1(1 << 18, decode_content=True):
        content += piece
        if len(content) > limit:
            raise UnreadableReply(
                f"La réponse de {endpoint.operator} dépasse la taille admise ({limit} octets).",
                operator=endpoint.operator,
            )
        if time.monotonic() > deadline:
            raise TimeoutError
    return bytes(content)


def _causes(error: BaseException) -> list[BaseException]:
    found = [error]
    for each in found:
        inner = [each.__cause__, each.__context__, getattr(each, "reason", None), *each.args]
        found += [e for e in inner if isinstance(e, BaseException) and e not in found]
    return found


def _explain(operator: str, error: BaseException, *, sent: bool) -> OperatorError:
    """Chooses the class and the wording from the error. `sent` never depends on them."""
    causes = _causes(error)
    for cause in causes:
        if isinstance(cause, ssl.SSLError) and not isinstance(cause, ssl.SSLEOFError):
            reason = getattr(cause, "reason", None) or "certificat ou clé illisible"
            if sent and "ALERT" not in reason:
                message = f"La réponse de {operator} est illisible : elle n’est pas en TLS."
                return UnreadableReply(message, operator=operator)
            message = f"La connexion TLS à {operator} a échoué ({reason})."
            return SetupError(message, operator=operator, sent=sent)
    if not sent:
        return Unreachable(f"{operator} est injoignable.", operator=operator, sent=False)
    if any(isinstance(cause, TimeoutError) for cause in causes):
        return Unreachable(f"{operator} n’a pas répondu à temps.", operator=operator)
    return Unreachable(f"La connexion à {operator} a été coupée.", operator=operator)
