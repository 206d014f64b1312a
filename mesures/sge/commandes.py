"""SGE's two bulk orders of histories (M023): fine measures, and billed ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from django.conf import settings

from mesures.periode import Periode
from mesures.series import CadreAcces
from portal.soap import sge, transport, xml
from portal.soap.errors import UnreadableReply

WSDL = Path(__file__).parent / "wsdl"
# Enedis's name for each type of fine measures. Billed ones have a service of their own.
FINE_TYPES = {"COURBE": "COURBES", "INDEX": "INDEX", "ENERGIE": "ENERGIE", "PMAX": "PMAX"}


def max_points(type: str) -> int:
    return 1500 if type in ("COURBE", "INDEX") else 10_000


@dataclass(frozen=True)
class BulkOrder:
    type: str
    prms: Sequence[str]
    periode: Periode
    sens: str
    corrigees: bool = False
    reference: str | None = None

    @property
    def family(self) -> str:
        return "Fines" if self.type in FINE_TYPES else "Facturantes"

    @property
    def operation(self) -> str:
        return f"commandeHistoriqueDonneesMesures{self.family}"


def build(order: BulkOrder) -> transport.Request:
    demande: dict[str, Any] = {
        "format": "JSON",
        "pointIds": {"pointId": list(order.prms)},
        "dateDebut": order.periode.debut,
        "dateFin": order.periode.fin,
        "sens": order.sens,
        "cadreAcces": CadreAcces.ACCORD_CLIENT.value,
    }
    if order.type in FINE_TYPES:
        demande["mesuresTypeCode"] = FINE_TYPES[order.type]
        demande["mesuresCorrigees"] = order.corrigees if order.type == "COURBE" else None
    general = {
        "initiateurLogin": settings.SGE_LOGIN,
        "contratId": sge.require_contract(),
        "referenceDemandeur": order.reference,
    }
    wsdl = WSDL / f"commande-{order.family.lower()}-v1.0.wsdl"
    return transport.build(wsdl, order.operation, {"donneesGenerales": general, "demande": demande})


def send(order: BulkOrder, request: transport.Request, trace: transport.Trace) -> str:
    """Returns the number of the case that Enedis opens. Each call opens another."""
    path = f"/CommandeHistoriqueDonneesMesures{order.family}/v1.0"
    return sge.call(path, request, trace=trace, read=_affaire)


def _affaire(reply: xml.Element) -> str:
    number = (reply.text or "").strip().upper()
    if not (str(reply.tag).endswith("affaireId") and number.isalnum() and len(number) <= 40):
        message = "La réponse d’Enedis ne donne pas de numéro d’affaire."
        raise UnreadableReply(message, operator=sge.OPERATOR)
    return number
