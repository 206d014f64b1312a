"""Compares a WSDL with what the portal sends and reads, before any real request depends on it."""

import datetime as dt
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import zeep.exceptions
from lxml import etree

from demandes.codes import Sens
from demandes.models import Demande
from demandes.models.chf import CHAMPS
from demandes.omega import schema, wire, xsd
from portal.soap import xml

_UNUSABLE = (zeep.exceptions.Error, etree.Error, OSError, StopIteration, LookupError, TypeError)
_DAY = dt.date(2030, 1, 15)


def differences(wsdl: Path) -> list[str]:
    """One French line for each, found by building every operation's fullest message."""
    found: list[str] = []
    for operation, name in wire.OPERATIONS.items():
        try:
            request, reply = schema.messages(wsdl, name)
        except schema.NoSoap11Port:
            return ["Le WSDL n’a aucun port SOAP 1.1 : le portail ne parle pas SOAP 1.2."]
        except ValueError:
            found.append(f"{name} : cette opération est absente du WSDL.")
            continue
        except _UNUSABLE as error:
            return [f"Le WSDL est illisible : {error}"]
        body = schema.respelled(fullest(operation), request)
        lines = list(_structure(body, request, "")) or list(_values(wsdl, name, body))
        names = _descendants(reply)
        lines += [
            f"le portail lit {read}, absent de la réponse."
            for read in wire.EXPECTED[operation]
            if names.isdisjoint({read, wire.SPELLINGS.get(read)})
        ]
        found += [f"{name} : {line}" for line in dict.fromkeys(lines)]
    return found


def fullest(operation: str) -> wire.Body:
    texts = {name: "1" for name, field in CHAMPS.items() if field.max_length}
    choices = {name: str(f.flatchoices[0][0]) for name, f in CHAMPS.items() if f.flatchoices}
    values: dict[str, Any] = {
        "pce": "00000000000001",
        "tarif": "T4",
        "profil": "P016",
        "siret": "00000000000000",
        "naf": "0000A",
        "cja_mensuelle": {"date": f"{_DAY:%Y-%m}", "valeur": 1},
        "cja_journalieres": [{"date": _DAY.isoformat(), "valeur": 1}] * 5,
        **dict.fromkeys(("code_postal", "courrier_code_postal"), "75001"),
        **dict.fromkeys(("email", "courrier_email"), "client@example.org"),
        **dict.fromkeys(
            ("telephone_portable", "telephone_fixe", "contact_telephone"), "0199000000"
        ),
        **dict.fromkeys(("car_kwh", "cja_annuelle", "index_releve", "index_client"), 6_000_000),
        **dict.fromkeys(("date_demandee", "index_releve_date", "index_client_date"), _DAY),
    }
    demande = Demande(numero="1", courrier_egal_pce=False, **texts | choices | values)
    identite = wire.Fournisseur("CN=1", ("1",), "1", "kWh", "0199000000", "1")
    arguments = {"date": _DAY.isoformat(), "plage": "1", "sens": Sens.SUIVANT}
    return wire.request(operation, demande, identite, arguments)


def _structure(body: wire.Body, element: Any, path: str) -> Iterator[str]:
    known = schema.children(element)
    for name, child in known.items():
        if name not in body and not child.is_optional:
            yield f"le schéma exige {path}{name}, que le portail n’envoie pas."
    for name, value in body.items():
        if name not in known:
            yield f"le portail envoie {path}{name}, inconnu du schéma."
            continue
        each, limit = value if isinstance(value, list) else [value], known[name].max_occurs
        if limit != "unbounded" and len(each) > limit:
            yield f"le portail envoie jusqu’à {len(each)} {path}{name}, le schéma en admet {limit}."
        if isinstance(each[0], dict):
            yield from _structure(each[0], known[name], f"{path}{name}/")
        elif schema.children(known[name]):
            yield f"le portail envoie {path}{name} en valeur simple, le schéma attend un bloc."


def _values(wsdl: Path, operation: str, body: wire.Body) -> Iterator[str]:
    try:
        refused = xsd.violations(wsdl, xml.payload(schema.build(wsdl, operation, body).envelope))
    except (*_UNUSABLE, ValueError, AttributeError) as error:
        yield f"les valeurs envoyées n’ont pas pu être contrôlées ({error})."
        return
    yield from (f"valeur d’essai refusée. {each.detail}" for each in refused)


def _descendants(element: Any, depth: int = 6) -> set[str]:
    known = schema.children(element) if depth else {}
    return set(known).union(*(_descendants(child, depth - 1) for child in known.values()))
