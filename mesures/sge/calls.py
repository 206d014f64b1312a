"""ConsultationMesuresDetaillees, v3 and v2, behind one function."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from django.conf import settings

from mesures.series import PHASES, CadreAcces, Grandeur, Sens
from mesures.sge import reply
from mesures.sge.query import Block, Query
from portal.soap import sge, transport

WSDL = Path(__file__).parent / "wsdl"
OPERATIONS = {2: "consulterMesuresDetaillees", 3: "consulterMesuresDetailleesV3"}


def fetch(query: Query, trace: transport.Trace) -> list[Block]:
    sge.require_configured()
    version = settings.SGE_MESURES_VERSION
    if query.key.grandeur in PHASES:
        # A phase cannot be asked for alone.
        query = replace(query, key=query.key.of(Grandeur.TOUT.value))
    return sge.call(
        f"/ConsultationMesuresDetaillees/v{version}.0",
        build(query, version),
        trace=trace,
        read=lambda response: reply.decode(response, query),
        keep_reply=False,
        shortcut=lambda content: reply.decode_folded(content, query),
    )


def build(query: Query, version: int) -> transport.Request:
    key = query.key
    demande: dict[str, Any] = {
        "initiateurLogin": settings.SGE_LOGIN,
        "pointId": query.prm,
        "mesuresTypeCode": key.type,
        "grandeurPhysique": key.grandeur,
        "dateDebut": query.periode.debut,
        "dateFin": query.periode.fin,
        "mesuresPas": key.pas or None,
        "mesuresCorrigees": key.corrigees,
    }
    if version == 3:
        demande |= {"sens": key.sens, "cadreAcces": query.cadre}
    else:
        demande |= {
            "soutirage": key.sens == Sens.SOUTIRAGE,
            "injection": key.sens == Sens.INJECTION,
            "accordClient": query.cadre != CadreAcces.EST_TITULAIRE,
        }
    return transport.build(
        WSDL / f"mesures-v{version}.wsdl", OPERATIONS[version], {"demande": demande}
    )
