"""One bounded HTTP exchange, and what each way of failing says about the request's fate."""

import ssl
import threading
import time
from dataclasses import dataclass

import requests
import urllib3
from django.conf import settings

from portal import outbound
from portal.soap import certificate, stages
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
        except (certificate.Unusable, outbound.Misconfigured) as error:
            raise SetupError(str(error), operator=endpoint.operator, sent=False) from error
        except (OSError, urllib3.exceptions.HTTPError) as error:
            raise _explain(endpoint.operator, error, sent=progress.written) from error


def _exchange(endpoint: Endpoint, url: str, body: bytes, headers: dict[str, str]) -> HttpReply:
    deadline = time.monotonic() + endpoint.timeout
    context = certificate.tls_context(endpoint) if url.lower().startswith("https") else None
    reuses = endpoint.reuse_connections
    session = _kept_session(endpoint, context) if reuses else _new_session(context)
    try:
        with session.post(
            url,
            data=body,
            headers=headers,
            timeout=(min(CONNECT_TIMEOUT, endpoint.timeout), endpoint.timeout),
            proxies={"https": outbound.proxy_for(url)},
            allow_redirects=False,
            stream=True,
        ) as response:
            return HttpReply(response.status_code, _read(endpoint, response, deadline))
    finally:
        if not reuses:
            session.close()


class _TlsAdapter(stages.Adapter, outbound.Adapter):
    pass


def _new_session(context: ssl.SSLContext | None) -> requests.Session:
    session = requests.Session()
    session.trust_env = False
    session.mount("http://", stages.Adapter())
    if context:
        session.mount("https://", _TlsAdapter(context))
    return session


def _kept_session(endpoint: Endpoint, context: ssl.SSLContext | None) -> requests.Session:
    """One for each thread and operator, until the certificate is renewed."""
    kept = vars(_threads).setdefault("sessions", {})
    if endpoint not in kept or kept[endpoint][0] is not context:
        kept[endpoint] = context, _new_session(context)
    return kept[endpoint][1]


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


def _explain(operator: str, error: BaseException, *, sent: bool) -> OperatorError:
    """Chooses the class and the wording from the error. `sent` never depends on them."""
    causes = outbound.causes(error)
    if not sent and (status := outbound.proxy_status(error)):
        kind = Unreachable if status == 429 or status >= 500 else SetupError
        message, code = outbound.proxy_refusal(status, operator), f"Proxy HTTP {status}"
        return kind(message, operator=operator, operator_code=code, sent=False)
    for cause in causes:
        if isinstance(cause, ssl.SSLError) and not isinstance(cause, ssl.SSLEOFError):
            reason = getattr(cause, "reason", None) or "certificat ou clé illisible"
            if sent and "ALERT" not in reason:
                message = f"La réponse de {operator} est illisible : elle n’est pas en TLS."
                return UnreadableReply(message, operator=operator)
            message = f"La connexion TLS à {operator} a échoué ({reason})."
            return SetupError(message, operator=operator, sent=sent)
    if not sent and any(isinstance(cause, urllib3.exceptions.ProxyError) for cause in causes):
        message = f"{operator} est injoignable par le proxy de sortie (HTTPS_PROXY)."
        return Unreachable(message, operator=operator, sent=False)
    if not sent:
        return Unreachable(f"{operator} est injoignable.", operator=operator, sent=False)
    if any(isinstance(cause, TimeoutError) for cause in causes):
        return Unreachable(f"{operator} n’a pas répondu à temps.", operator=operator)
    return Unreachable(f"La connexion à {operator} a été coupée.", operator=operator)
