"""The one way out to an operator: build with zeep, journal, commit, send, record the outcome."""

import copy
import functools
import hashlib
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import zeep
from django.contrib.auth.base_user import AbstractBaseUser
from django.db import IntegrityError, models, transaction
from lxml import etree

from portal import outbound
from portal.audit import journal
from portal.audit.models import Echange
from portal.encryption import MASK
from portal.errors import AutorisationRequired
from portal.soap import health, http, xml
from portal.soap.endpoint import Endpoint
from portal.soap.errors import OperatorError, SetupError, Unreachable, UnreadableReply

T = TypeVar("T")
SECRET_TAGS = ("{*}cle",)
CONSENT_CONSTRAINT = "appel_sous_autorisation"


@dataclass(frozen=True)
class Trace:
    """Who makes a call, about what, and under which authorisation."""

    user: AbstractBaseUser
    point: str
    autorisation_id: int | None = None
    portee: str = ""
    objet: models.Model | None = None
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Request:
    operation: str
    soap_action: str
    envelope: xml.Element
    # Elements that name a person. The log keeps requests for good, so it gets them masked.
    personal: tuple[str, ...] = ()


@functools.cache
def load_wsdl(wsdl: Path) -> zeep.Client:
    return zeep.Client(str(wsdl), settings=zeep.Settings(forbid_dtd=True))


def build(
    wsdl: Path, operation: str, body: dict[str, Any], headers: dict[str, Any] | None = None
) -> Request:
    client = load_wsdl(wsdl)
    arguments = body | {"_soapheaders": headers} if headers else body
    envelope = client.create_message(client.service, operation, **arguments)
    port = next(iter(next(iter(client.wsdl.services.values())).ports.values()))
    return Request(operation, port.binding.get(operation).soapaction or "", envelope)


def send(
    endpoint: Endpoint,
    request: Request,
    *,
    trace: Trace,
    read: Callable[[xml.Element], T],
    path: str = "",
    keep_reply: bool = True,
    shortcut: Callable[[bytes], T | None] | None = None,
    once_logged: Callable[[], None] = lambda: None,
) -> T:
    """Sends once, never inside a transaction. `read` turns the reply's envelope into a result.

    It sees faults too, and raises an `OperatorError` for them. With `keep_reply` off, only the
    size and hash of a successful reply are logged, and `shortcut` is first given the bytes of an
    HTTP 200 reply. If it returns a result, `read` is not called.
    """
    endpoint.require()
    echange = _log_before_sending(endpoint, request, trace)
    headers = {"Content-Type": "text/xml; charset=utf-8", "SOAPAction": f'"{request.soap_action}"'}
    body = etree.tostring(request.envelope, xml_declaration=True, encoding="utf-8")
    url = endpoint.url.rstrip("/") + path if path else endpoint.url
    once_logged()
    started = time.monotonic()
    envelope = None
    try:
        reply = http.post(endpoint, url, body, headers)
        echange.statut_http = reply.status
        echange.reponse_octets = len(reply.content)
        echange.reponse_sha256 = hashlib.sha256(reply.content).hexdigest()
        may_skip_parsing = reply.status == 200 and not keep_reply
        result = shortcut(reply.content) if shortcut and may_skip_parsing else None
        if result is None:
            envelope = _envelope_of(endpoint.operator, reply)
            result = read(envelope)
    except OperatorError as error:
        echange.issue, echange.code = Echange.Issue.ERREUR, (error.operator_code or error.code)[:40]
        _log_outcome(echange, started, envelope)
        health.note_error(error, point=trace.point)
        raise
    echange.issue = Echange.Issue.SUCCES
    _log_outcome(echange, started, envelope if keep_reply else None)
    health.note_answer(endpoint.operator)
    return result


def _log_before_sending(endpoint: Endpoint, request: Request, trace: Trace) -> Echange:
    try:
        # Durable: raises if a caller's transaction could still roll the entry back.
        with transaction.atomic(durable=True):
            evenement = journal.record(
                journal.SOAP_CALL,
                user=trace.user,
                point=trace.point,
                autorisation_id=trace.autorisation_id,
                portee=trace.portee,
                objet=trace.objet,
                details={"operateur": endpoint.operator, "operation": request.operation}
                | trace.details,
            )
            return Echange.objects.create(
                evenement=evenement,
                operateur=endpoint.operator,
                operation=request.operation,
                requete=_masked(request.envelope, *request.personal),
            )
    except IntegrityError as error:
        if CONSENT_CONSTRAINT in str(error):
            message = "L’autorisation du client n’est plus valide : rien n’a été envoyé."
            raise AutorisationRequired(message) from error
        raise


def _log_outcome(echange: Echange, started: float, envelope: xml.Element | None) -> None:
    Echange.objects.filter(pk=echange.pk).update(
        issue=echange.issue,
        code=echange.code,
        statut_http=echange.statut_http,
        duree_ms=round((time.monotonic() - started) * 1000),
        reponse="" if envelope is None else _masked(envelope),
        reponse_octets=echange.reponse_octets,
        reponse_sha256=echange.reponse_sha256,
    )


def _masked(envelope: xml.Element, *personal: str) -> str:
    masked = copy.deepcopy(envelope)
    for secret in masked.iter(*SECRET_TAGS, *personal):
        secret.clear()
        secret.text = MASK
    return etree.tostring(masked, encoding="unicode")


def _envelope_of(operator: str, reply: http.HttpReply) -> xml.Element:
    status, code = reply.status, f"HTTP {reply.status}"
    if status == 407:
        message = outbound.proxy_refusal(status, operator)
        raise SetupError(message, operator=operator, operator_code=code)
    if status in (401, 403):
        message = f"{operator} refuse l’accès : certificat non habilité ou adresse erronée."
        raise SetupError(message, operator=operator, operator_code=code)
    unreadable = "message inattendu"
    try:
        envelope = xml.parse_envelope(reply.content)
    except xml.NotAnEnvelope as error:
        unreadable = str(error)
    else:
        if status == 200 or (status == 500 and xml.is_fault(envelope)):
            return envelope
    if status == 429 or status >= 500:
        raise Unreachable(f"{operator} est indisponible.", operator=operator, operator_code=code)
    if status != 200:
        message = f"Le service n’est pas à l’adresse indiquée par {operator}_URL."
        raise SetupError(message, operator=operator, operator_code=code)
    message = f"La réponse de {operator} est illisible : {unreadable}."
    raise UnreadableReply(message, operator=operator)
