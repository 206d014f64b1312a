"""Calls OMEGA, once. zeep and lxml objects go no further than this package."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any

import zeep.exceptions
from django.conf import settings
from lxml import etree

from demandes.models import Demande
from demandes.omega import schema, wire, xsd
from demandes.reponse import Reponse
from portal.accounts.models import User
from portal.soap import transport, xml
from portal.soap.endpoint import Endpoint, is_readable
from portal.soap.errors import NotConfigured, SetupError, UnreadableReply

OPERATOR = "OMEGA"
# What zeep and lxml raise for a WSDL that our messages do not fit.
UNFIT = (zeep.exceptions.Error, etree.Error, OSError, LookupError, TypeError, ValueError)
RECONSTRUCTED_WSDL = Path(__file__).with_name("chf.wsdl")
# The identity used with the sandbox. GRDF would refuse it, so its default CAR unit is harmless.
_TRIAL = wire.Fournisseur("CN=Fournisseur Fictif", ("CAD0001",), "essais", "kWh")


def endpoint() -> Endpoint:
    return Endpoint(
        OPERATOR,
        settings.OMEGA_URL,
        settings.OMEGA_CERT_FILE,
        settings.OMEGA_KEY_FILE,
        settings.OMEGA_CA_FILE,
        settings.OMEGA_TIMEOUT,
        reuse_connections=False,
    )


def wsdl() -> Path:
    return Path(settings.OMEGA_WSDL) if settings.OMEGA_WSDL else RECONSTRUCTED_WSDL


def identite(user: User | None = None) -> wire.Fournisseur:
    given: dict[str, Any] = {
        "dn": settings.OMEGA_DN,
        "cads": tuple(settings.OMEGA_CAD),
        "login": (user.login_omega if user else "") or settings.OMEGA_LOGIN,
        "car_unit": settings.OMEGA_CAR_UNIT,
        "telephone": settings.OMEGA_TELEPHONE,
        "groupe": settings.OMEGA_GROUPE,
    }
    if not settings.OMEGA_DN and not endpoint().problem() and endpoint().on_loopback:
        return dataclasses.replace(_TRIAL, **{name: each for name, each in given.items() if each})
    return wire.Fournisseur(**given)


def problem(user: User | None = None) -> str:
    """Why OMEGA cannot be called, by this user if one is given; or an empty string."""
    if found := endpoint().problem():
        return found
    who = identite(user)
    if not who.dn:
        return "OMEGA_DN doit porter le nom du fournisseur tel qu’il figure dans son certificat."
    if not who.cads:
        return "OMEGA_CAD doit porter au moins un numéro de contrat d’acheminement."
    if who.car_unit.lower() not in wire.KWH_PER_UNIT:
        return "OMEGA_CAR_UNIT doit valoir kWh ou MWh, selon l’unité que GRDF attend pour la CAR."
    if not is_readable(wsdl()):
        return "Le fichier désigné par OMEGA_WSDL est introuvable ou illisible."
    if user and not who.login:
        return "Votre compte n’a pas d’identifiant OMEGA : demandez-le à un administrateur."
    return ""


def require_configured(user: User) -> None:
    if found := problem(user):
        raise NotConfigured(found, operator=OPERATOR, sent=False)


def prepare(demande: Demande, user: User, arguments: dict[str, Any]) -> transport.Request:
    """Builds the message for the pending operation, and validates it against the WSDL's schema."""
    require_configured(user)
    name = wire.OPERATIONS[demande.operation]
    body = wire.request(demande.operation, demande, identite(user), arguments)
    try:
        request = schema.build(wsdl(), name, body)
        refused = xsd.violations(wsdl(), xml.payload(request.envelope))
    except UNFIT as error:
        message = f"Le message {name} ne correspond pas au WSDL : « portal doctor » dit pourquoi."
        raise SetupError(message, operator=OPERATOR, sent=False) from error
    if refused:
        causes = " ".join(f"{each.path[-1]} : {each.message}" for each in refused)
        message = f"Le WSDL de GRDF n’admet pas ce message. {causes}"
        raise SetupError(message, operator=OPERATOR, sent=False)
    return request


def send(
    request: transport.Request, trace: transport.Trace, on_reply: Callable[[Reponse], None]
) -> Reponse:
    """Sends once. `on_reply` gets the answer first, before logging the exchange can fail."""

    def read(envelope: xml.Element) -> Reponse:
        on_reply(reponse := _read(envelope))
        return reponse

    return transport.send(endpoint(), request, trace=trace, read=read)


def _read(envelope: xml.Element) -> Reponse:
    payload = xml.payload(envelope)
    if xml.is_fault(envelope):
        reason = xml.label(payload.findtext("{*}faultstring"))[:200] or "sans détail"
        raise UnreadableReply(f"OMEGA a répondu par une erreur : {reason}.", operator=OPERATOR)
    return wire.read(payload)
