"""Reads requests as strictly as Enedis's schemas do: names, order, types, nothing empty."""

import datetime as dt
import re
from dataclasses import dataclass

from portal.sandbox.sge.codes import Refused
from portal.sandbox.soap import Element

_SERVICES = "http://www.enedis.fr/sge/b2b/services"
POINT_NAMESPACE = f"{_SERVICES}/consulterdonneestechniquescontractuelles/v1.0"
MEASURES_NAMESPACES = {
    2: f"{_SERVICES}/consultationmesuresdetaillees/v2.0",
    3: f"{_SERVICES}/consultationmesuresdetaillees/common",
}
_BOOLEAN = "true|false|1|0"
_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}(Z|[+-][0-9]{2}:[0-9]{2})?"
_PRM = "[0-9]{14}"
_OPTIONAL = ("autorisationClient", "mesuresPas")
_POINT = {"pointId": _PRM, "loginUtilisateur": r"\S+@\S+\.\w+", "autorisationClient": _BOOLEAN}
_WHO = {"initiateurLogin": ".+", "pointId": _PRM}
_PERIOD = {
    "dateDebut": _DATE,
    "dateFin": _DATE,
    "mesuresPas": "P1D|P1M",
    "mesuresCorrigees": _BOOLEAN,
}
_MEASURES = {
    2: _WHO
    | {"mesuresTypeCode": "COURBE|PMAX|ENERGIE", "grandeurPhysique": ".+"}
    | {"soutirage": _BOOLEAN, "injection": _BOOLEAN}
    | _PERIOD
    | {"accordClient": _BOOLEAN},
    3: _WHO
    | {"mesuresTypeCode": "COURBE|PMAX|ENERGIE|INDEX", "grandeurPhysique": ".+"}
    | _PERIOD
    | {"sens": "SOUTIRAGE|INJECTION", "cadreAcces": "ACCORD_CLIENT|SERVICE_ACCES|EST_TITULAIRE"},
}


@dataclass(frozen=True)
class Query:
    version: int
    prm: str
    type: str
    grandeur: str
    start: dt.date
    end: dt.date
    pas: str
    corrected: bool
    injection: bool
    cadre: str


def read_point(payload: Element | None) -> tuple[str, bool]:
    """The PRM, and whether the caller claims the customer's authorisation."""
    root = _expect(payload, f"{{{POINT_NAMESPACE}}}consulterDonneesTechniquesContractuelles")
    fields = _fields(root, _POINT)
    return fields["pointId"], _true(fields.get("autorisationClient"))


def read_measures(payload: Element | None, version: int) -> Query:
    name = "consulterMesuresDetaillees" + ("V3" if version == 3 else "")
    root = _expect(payload, f"{{{MEASURES_NAMESPACES[version]}}}{name}")
    fields = _fields(_expect(root[0] if len(root) == 1 else None, "demande"), _MEASURES[version])
    if version == 2:
        if _true(fields["soutirage"]) == _true(fields["injection"]):
            raise Refused("SGT583")
        fields["sens"] = "INJECTION" if _true(fields["injection"]) else "SOUTIRAGE"
        fields["cadreAcces"] = "ACCORD_CLIENT" if _true(fields["accordClient"]) else "EST_TITULAIRE"
    try:
        start, end = (dt.date.fromisoformat(fields[key][:10]) for key in ("dateDebut", "dateFin"))
    except ValueError as error:
        raise Refused("SGT562", "Date inexistante") from error
    return Query(
        version=version,
        prm=fields["pointId"],
        type=fields["mesuresTypeCode"],
        grandeur=fields["grandeurPhysique"],
        start=start,
        end=end,
        pas=fields.get("mesuresPas", ""),
        corrected=_true(fields["mesuresCorrigees"]),
        injection=fields["sens"] == "INJECTION",
        cadre=fields["cadreAcces"],
    )


def _true(text: str | None) -> bool:
    return text in ("true", "1")


def _expect(element: Element | None, tag: str) -> Element:
    if element is None or element.tag != tag:
        raise Refused("SGT562", f"Élément attendu : {tag}")
    return element


def _fields(parent: Element, patterns: dict[str, str]) -> dict[str, str]:
    found = {str(child.tag): child.text or "" for child in parent}
    expected = [name for name in patterns if name in found or name not in _OPTIONAL]
    if [child.tag for child in parent] != expected:
        raise Refused("SGT562", f"Éléments attendus, dans cet ordre : {', '.join(expected)}")
    for name, text in found.items():
        if not re.fullmatch(patterns[name], text):
            raise Refused("SGT562", f"Valeur incorrecte : {name}")
    return found
