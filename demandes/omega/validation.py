"""Puts what GRDF's own schema refuses on the fields at fault, before anything is queued."""

import copy
import dataclasses
import datetime as dt
from typing import Any

from django.conf import settings

from demandes.codes import Frequence, Operation, Tarif
from demandes.models import Demande
from demandes.omega import calls, schema, wire, xsd
from demandes.regles.bilan import Constat, Erreur, donne
from demandes.saisie import plie
from portal.soap import xml

# Stand-ins for what a draft may still lack, without which no message can be built.
_ESSAI: dict[str, Any] = {
    "pce": "00000000000001",
    "cad": "1",
    "tarif": Tarif.T2,
    "frequence_releve": Frequence.MENSUELLE,
    "date_demandee": dt.date(2030, 1, 15),
}
_IDENTITE = wire.Fournisseur("CN=1", (), "1", "kWh")


def erreurs(
    demande: Demande, operation: str = Operation.CREER, arguments: dict[str, Any] | None = None
) -> list[Constat]:
    """The values of this request, even half filled in, that the schema of `OMEGA_WSDL` refuses.

    A fault that is no field's is left to `calls.prepare`, which validates every message again.
    """
    if not settings.OMEGA_WSDL:
        return []  # The reconstructed schema asks for nothing that the rules do not.
    chf, essai = demande.saisie(), copy.copy(demande)
    absents = {champ for champ in _ESSAI if not donne(chf, champ)}
    for champ in absents:
        setattr(essai, champ, _ESSAI[champ])
    unit = (
        settings.OMEGA_CAR_UNIT if settings.OMEGA_CAR_UNIT.lower() in wire.KWH_PER_UNIT else "kWh"
    )
    try:
        identite = dataclasses.replace(_IDENTITE, car_unit=unit)
        body = wire.request(operation, essai, identite, arguments or {})
        request = schema.build(calls.wsdl(), wire.OPERATIONS[operation], body)
        refused = xsd.violations(calls.wsdl(), xml.payload(request.envelope))
    except calls.UNFIT:
        return []
    found: dict[str, Constat] = {}
    for each in refused:
        if each.about_value and (champ := _champ(each.path)) and champ not in absents:
            found.setdefault(champ, Erreur(champ, "refus_du_schema", _message(champ, each, unit)))
    return list(found.values())


def _champ(path: tuple[str, ...]) -> str:
    """The field behind an element, whose parent tells a contact's `Nom` from the customer's."""
    parent, name = (plie(each) for each in ("", *path)[-2:])
    if name in ("date", "valeur") and parent in ("cjaam", "cjaaj"):
        return wire.CHAMPS[parent]
    return wire.CHAMPS.get(parent + name) or wire.CHAMPS.get(name, "")


def _message(champ: str, violation: xsd.Violation, unit: str) -> str:
    if champ == "car_kwh" and unit.lower() == "mwh":
        return f"{violation.message} La CAR part en MWh : un multiple de 1 000 kWh y est un entier."
    return violation.message
