"""SGE's five access services, v1.0: order, list, renew, change options and stop."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from django.conf import settings

from mesures.series import Sens
from mesures.types_service import BRUTE, CORRIGEE, EtatService, Publications, TypeService
from points.codes import TypeClient
from points.models import Autorisation
from portal import paris
from portal.soap import sge, transport, xml
from portal.soap.errors import UnreadableReply
from portal.soap.transport import Trace

T = TypeVar("T")
WSDL = Path(__file__).parent / "wsdl" / "acces-v1.0.wsdl"
PATHS = {
    "commanderServicesAccesDonnees": "/CommandeServicesAccesDonnees/v1.0",
    "commanderRenouvellementServicesAccesDonnees": (
        "/CommandeRenouvellementServicesAccesDonnees/v1.0"
    ),
    "commanderModificationOptionsServicesAccesDonnees": (
        "/CommandeModificationOptionsServicesAccesDonnees/v1.0"
    ),
    "commanderArretServicesAccesDonnees": "/CommandeArretServicesAccesDonnees/v1.0",
    "rechercherServicesAccesDonnees": "/RechercheServicesAccesDonnees/v1.0",
}


@dataclass(frozen=True)
class Listed:
    """A service or an objection, in the fields of `ServiceAcces`."""

    id_enedis: str
    code: str
    sens: str
    type: str
    etat: str
    debut: dt.date | None
    fin: dt.date | None
    motif_fin: str
    publications: Publications


class Ordered(NamedTuple):
    type: str
    id_enedis: str
    affaire: str


def lister(trace: Trace) -> list[Listed]:
    body = {
        "criteres": {"pointId": trace.point, "contratId": sge.require_contract()},
        "loginUtilisateur": settings.SGE_LOGIN,
    }
    return _call("rechercherServicesAccesDonnees", body, trace, _listed)


def commander(
    trace: Trace,
    *,
    sens: str,
    types: Mapping[str, Publications],
    fin: dt.date,
    autorisation: Autorisation | None,
) -> list[Ordered]:
    """Only a homologation case goes without an authorisation, to be refused."""
    services = [
        {"typeDonnees": type, "optionsPublication": _options(type, publications)}
        for type, publications in types.items()
    ]
    general = {"dateFin": fin, "declarationAccordClient": _consent(autorisation)}
    body = _demande(trace, sens, {"serviceSouscrit": services}, **general)
    return _call("commanderServicesAccesDonnees", body, trace, _ordered)


def renouveler(
    trace: Trace, *, sens: str, ids: Sequence[str], fin: dt.date, autorisation: Autorisation | None
) -> list[str]:
    """The services' ids from now on."""
    general = {"dateFin": fin, "declarationAccordClient": _consent(autorisation)}
    body = _demande(trace, sens, {"serviceSouscritId": list(ids)}, **general)
    return _call("commanderRenouvellementServicesAccesDonnees", body, trace, _ids)


def modifier_options(
    trace: Trace, *, sens: str, id_enedis: str, type: str, old: Publications, new: Publications
) -> list[str]:
    service = {
        "serviceSouscritId": id_enedis,
        "ajouterOptionsPublication": _options(type, dict(new.items() - old.items())),
        "supprimerOptionsPublication": _options(type, dict(old.items() - new.items())),
    }
    body = _demande(trace, sens, {"serviceSouscrit": [service]})
    return _call("commanderModificationOptionsServicesAccesDonnees", body, trace, _ids)


def arreter(trace: Trace, *, sens: str, ids: Sequence[str]) -> list[str]:
    body = _demande(trace, sens, {"serviceSouscritId": list(ids)})
    return _call("commanderArretServicesAccesDonnees", body, trace, _ids)


def _call(
    operation: str, body: dict[str, Any], trace: Trace, parse: Callable[[xml.Element], T]
) -> T:
    def read(reply: xml.Element) -> T:
        # Enedis spells the listing's reply the French way.
        sge.expect(reply, f"{operation}Response", f"{operation}Reponse")
        try:
            return parse(reply)
        except ValueError as error:
            message = "La réponse d’Enedis sur les services d’accès est illisible."
            raise UnreadableReply(message, operator=sge.OPERATOR) from error

    request = transport.build(WSDL, operation, body, sge.header("1.0"))
    request = replace(request, personal=("nom", "denominationSociale"))
    return sge.call(PATHS[operation], request, trace=trace, read=read)


def _demande(trace: Trace, sens: str, services: dict[str, Any], **more: Any) -> dict[str, Any]:
    general = {
        "pointId": trace.point,
        "initiateurLogin": settings.SGE_LOGIN,
        "contratId": sge.require_contract(),
        "sens": sens,
    }
    return {"demande": {"donneesGenerales": general | more, "servicesSouscrits": services}}


def _consent(autorisation: Autorisation | None) -> dict[str, Any] | None:
    if autorisation is None:
        return None
    if autorisation.client_type == TypeClient.ENTREPRISE:
        return {"accord": True, "personneMorale": {"denominationSociale": autorisation.client_nom}}
    return {"accord": True, "personnePhysique": {"nom": autorisation.client_nom}}


def _options(type: str, publications: Publications) -> dict[str, Any] | None:
    options = [
        {
            "mesuresCorrigees": nature == CORRIGEE if type == TypeService.CDC else None,
            "periodiciteTransmission": frequence,
        }
        for nature, frequence in sorted(publications.items())
        if frequence
    ]
    return {"optionPublication": options} if options else None


def _listed(reply: xml.Element) -> list[Listed]:
    return [
        Listed(
            id_enedis=_id(service),
            code=_text(service, "serviceSouscritCode"),
            sens=_sens(service),
            type=_text(service, "mesuresTypeCode"),
            etat=_text(service, "etatCode"),
            debut=_date(service, "dateDebut"),
            fin=_date(service, "dateFin"),
            motif_fin=xml.label(service.findtext("{*}motifFinLibelle")),
            publications=_publications(service),
        )
        for service in reply.iterfind("{*}servicesSouscrits/{*}serviceSouscrit")
    ]


def _sens(service: xml.Element) -> str:
    injects = _true(service, "injection") and not _true(service, "soutirage")
    return (Sens.INJECTION if injects else Sens.SOUTIRAGE).value


def _publications(service: xml.Element) -> Publications:
    """The options still in force: a removed one stays in the list, with its end."""
    if _text(service, "etatCode") == EtatService.TERMINE:
        return {}
    today = paris.today()
    return {
        CORRIGEE if _true(option, "mesuresCorrigees") else BRUTE: _text(
            option, "periodiciteTransmission"
        )
        for option in service.iterfind("{*}optionsPublication/{*}optionPublication")
        if (_date(option, "dateFin") or dt.date.max) > today
    }


def _ordered(reply: xml.Element) -> list[Ordered]:
    return [
        Ordered(_text(service, "mesuresTypeCode"), _id(service), _text(affaire, "affaireId"))
        for affaire in reply.iterfind("{*}affaires/{*}affaire")
        for service in affaire.iterfind("{*}serviceSouscritMesures")
    ]


def _ids(reply: xml.Element) -> list[str]:
    """At any depth: the modification's schema nests the id in itself, and its guide does not."""
    texts = ((element.text or "").strip() for element in reply.iter("{*}serviceSouscritId"))
    return [text for text in texts if text]


def _id(parent: xml.Element) -> str:
    if found := _text(parent, "serviceSouscritId"):
        return found
    raise ValueError("a service has no id")


def _text(parent: xml.Element, name: str) -> str:
    return (parent.findtext(f"{{*}}{name}") or "").strip()


def _true(parent: xml.Element, name: str) -> bool:
    return _text(parent, name) in ("true", "1")


def _date(parent: xml.Element, name: str) -> dt.date | None:
    return dt.date.fromisoformat(text[:10]) if (text := _text(parent, name)) else None
