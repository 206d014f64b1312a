"""What Enedis's SGE services share: address, rate limit, consent guard and faults."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

from django.conf import settings

from portal.audit import context
from portal.audit.context import Canal
from portal.errors import AutorisationRequired
from portal.soap import rate, sge_codes, transport, xml
from portal.soap.endpoint import Endpoint
from portal.soap.errors import NotConfigured, TryLater, UnreadableReply

T = TypeVar("T")
OPERATOR = sge_codes.OPERATOR
SUCCESS = "SGT200"
WEB_PATIENCE_SECONDS = 2.0
LONGEST_CONTRACT_ID = 15


def endpoint() -> Endpoint:
    return Endpoint(
        OPERATOR,
        settings.SGE_URL,
        settings.SGE_CERT_FILE,
        settings.SGE_KEY_FILE,
        settings.SGE_CA_FILE,
        settings.SGE_TIMEOUT,
    )


def problem() -> str:
    """Why Enedis cannot be called, or an empty string."""
    if found := endpoint().problem():
        return found
    if "@" not in settings.SGE_LOGIN:
        return "SGE_LOGIN doit être l’adresse e-mail du compte SGE."
    if settings.SGE_MESURES_VERSION not in (2, 3):
        return "SGE_MESURES_VERSION doit valoir 3 ou 2."
    return ""


def require_configured() -> None:
    if found := problem():
        raise NotConfigured(found, operator=OPERATOR, sent=False)


def contract_problem() -> str:
    """Why the services that name our SGE contract are off, or an empty string."""
    if found := problem():
        return found
    if not settings.SGE_CONTRAT_ID.strip():
        return (
            "Ce service d’Enedis demande le numéro du contrat SGE : "
            "un administrateur doit renseigner SGE_CONTRAT_ID."
        )
    if len(settings.SGE_CONTRAT_ID.strip()) > LONGEST_CONTRACT_ID:
        return f"SGE_CONTRAT_ID compte {LONGEST_CONTRACT_ID} caractères au plus."
    return ""


def require_contract() -> str:
    """The number of our SGE contract."""
    if found := contract_problem():
        raise NotConfigured(found, operator=OPERATOR, sent=False)
    return str(settings.SGE_CONTRAT_ID).strip()


def header(version: str) -> dict[str, Any]:
    return {"entete": {"version": version, "infoDemandeur": {"loginDemandeur": settings.SGE_LOGIN}}}


def expect(reply: xml.Element, *names: str) -> None:
    """Refuses the reply of another operation, which would otherwise read as an empty one."""
    if str(reply.tag).rpartition("}")[2] not in names:
        raise UnreadableReply("Enedis a répondu par un message inattendu.", operator=OPERATOR)


def call(
    path: str,
    request: transport.Request,
    *,
    trace: transport.Trace,
    read: Callable[[xml.Element], T],
    keep_reply: bool = True,
    shortcut: Callable[[bytes], T | None] | None = None,
) -> T:
    """Waits its turn, then sends. `read` gets the response element of a successful reply."""
    require_configured()
    if _claims_consent(request.envelope) and not (trace.autorisation_id and trace.portee):
        raise AutorisationRequired("Cet appel déclare un accord du client sans autorisation.")
    organisation = getattr(trace.user, "organisation", None)
    if organisation and not organisation.est_fournisseur:
        share = settings.SGE_RATE * settings.SGE_PARTNER_SHARE
        # A partner's burst must not put every web thread to sleep.
        patience = math.inf if context.current().canal == Canal.TACHE else WEB_PATIENCE_SECONDS
        rate.wait_turn(f"{OPERATOR}:{organisation.pk}", share, patience=patience)
    turn = rate.wait_turn(OPERATOR, settings.SGE_RATE, head_start=rate.HEAD_START_SECONDS)
    return transport.send(
        endpoint(),
        request,
        path=path,
        trace=trace,
        read=lambda envelope: read(accepted(envelope)),
        keep_reply=keep_reply,
        shortcut=shortcut,
        once_logged=lambda: rate.keep_turn(OPERATOR, settings.SGE_RATE, turn),
    )


def accepted(envelope: xml.Element) -> xml.Element:
    """The response element, or the error that the envelope reports."""
    payload = xml.payload(envelope)
    is_fault = xml.is_fault(envelope)
    result = (
        payload.find(".//{*}resultat")
        if is_fault
        else envelope.find("{*}Header/{*}acquittement/{*}resultat")
    )
    code = "" if result is None else result.get("code", "").strip()
    if not is_fault and (result is None or code == SUCCESS):
        return payload
    text = xml.label(payload.findtext("{*}faultstring") if result is None else result.text)
    blames_request = "Client" in (payload.findtext("{*}faultcode") or "")
    if is_fault and not code and not blames_request:
        # With no code of Enedis's, this is just an HTTP 500.
        raise TryLater(f"SGE a répondu par une erreur : {text or 'sans détail'}", operator=OPERATOR)
    raise sge_codes.error(code, text)


def _claims_consent(envelope: xml.Element) -> bool:
    return any(
        (flag.text or "").strip() not in ("false", "0", "EST_TITULAIRE")
        for flag in envelope.iter("autorisationClient", "accordClient", "accord", "cadreAcces")
    )
