"""M023: the two bulk orders of histories. Each is answered at once, and published later."""

import time
from functools import partial
from typing import TYPE_CHECKING, Any

from portal.sandbox import clock, soap
from portal.sandbox.sge import shapes
from portal.sandbox.sge.codes import Refused
from portal.sandbox.sge.publications import PendingOrder
from portal.sandbox.soap import Call, Reply

if TYPE_CHECKING:
    from portal.sandbox.sge.service import Sge

_GENERAL = {
    "initiateurLogin": shapes.TEXT,
    "contratId": shapes.SHORT_TEXT,
    "referenceDemandeur?": shapes.TEXT,
    "affaireReference?": ".{8}",
    "referenceRegroupement?": shapes.TEXT,
}
_POINTS: shapes.Shape = {"format?": "JSON|CSV", "pointIds": {"pointId+": shapes.PRM}}
_PERIOD = {"dateDebut": shapes.DATE, "dateFin": shapes.DATE, "sens": "SOUTIRAGE|INJECTION"}
_DEMANDES: dict[str, shapes.Shape] = {
    "Fines": {
        **_POINTS,
        "mesuresTypeCode": "COURBES|ENERGIE|PMAX|INDEX",
        "mesuresCorrigees?": shapes.BOOLEAN,
        **_PERIOD,
        "cadreAcces": "SERVICE_ACCES|ACCORD_CLIENT",
    },
    "Facturantes": {
        **_POINTS,
        **_PERIOD,
        "cadreAcces": "SERVICE_ACCES|EST_TITULAIRE|ACCORD_CLIENT",
    },
}


def routes(sge: "Sge") -> dict[str, Any]:
    return {
        f"/CommandeHistoriqueDonneesMesures{family}/v1.0": partial(_answer, sge, family)
        for family in _DEMANDES
    }


def _answer(sge: "Sge", family: str, call: Call) -> Reply:
    namespace = (
        f"https://sge-b2b.enedis.fr/services/commandehistoriquedonneesmesures{family.lower()}/v1"
    )
    shape = {"donneesGenerales": _GENERAL, "demande": _DEMANDES[family]}
    asked = shapes.read(call.payload, namespace, f"demandePublicationMesures{family}", shape)
    demande, today = asked["demande"], sge.today()
    type = demande.get("mesuresTypeCode", "FACTURATION").removesuffix("S")
    prms = demande["pointIds"]["pointId"]
    start, end = shapes.date(demande["dateDebut"]), shapes.date(demande["dateFin"])
    for refused, code in (
        (len(prms) > (1500 if type in ("COURBE", "INDEX") else 10_000), "SGT400"),
        (type == "COURBE" and "mesuresCorrigees" not in demande, "SGT400"),
        (start >= end, "SGT4K4"),
        (end > today, "SGT4K1"),
        (start < clock.add_months(today, -24 if type == "COURBE" else -36), "SGT4L8"),
    ):
        if refused:
            raise Refused(code)
    corrected, injection = (
        shapes.true(demande.get("mesuresCorrigees")),
        demande["sens"] != "SOUTIRAGE",
    )
    order = PendingOrder(type, prms, start, end, corrected, injection, taken=time.monotonic())
    return soap.envelope(soap.qualified("affaireId", namespace, sge.publications.accept(order)))
