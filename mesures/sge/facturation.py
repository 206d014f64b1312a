"""SGE's ConsultationMesures v1.1: the billing history."""

import datetime as dt
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from django.conf import settings

from mesures.facturation import INITIALE, LigneFacturee, sans_periodes_amputees
from mesures.models import Grille
from points.models import Autorisation, Portee
from portal.accounts.models import User
from portal.soap import sge, transport, xml
from portal.soap.errors import UnreadableReply

WSDL = Path(__file__).parent / "wsdl" / "facturation-v1.1.wsdl"
PATH = "/ConsultationMesures/v1.1"
OPERATION = "consulterMesures"
_GRIDS = {
    "seriesMesuresDateesGrilleTurpe": Grille.DISTRIBUTEUR.value,
    "seriesMesuresDateesGrilleFrn": Grille.FOURNISSEUR.value,
}
_WH_PER_UNIT = {"wh": 1, "kwh": 1000, "mwh": 1_000_000}
_LARGEST_WH = 10**18


def consulter(*, prm: str, user: User, autorisation: Autorisation | None) -> list[LigneFacturee]:
    """Without an authorisation it claims none, and Enedis answers only the point's supplier."""
    body = {
        "pointId": prm,
        "loginDemandeur": settings.SGE_LOGIN,
        "contratId": sge.require_contract(),
        "autorisationClient": True if autorisation else None,
    }
    request = transport.build(WSDL, OPERATION, body, sge.header("1.1"))
    trace = (
        transport.Trace(user, prm, autorisation.pk, Portee.MESURES)
        if autorisation
        else transport.Trace(user, prm)
    )
    return sge.call(PATH, request, trace=trace, read=parse, keep_reply=False)


def parse(reply: xml.Element) -> list[LigneFacturee]:
    """The lines of active energy, in both grids."""
    try:
        sge.expect(reply, f"{OPERATION}Response")
        blank: list[LigneFacturee] = []
        lignes = [
            ligne
            for name, grille in _GRIDS.items()
            for serie in reply.iterfind(f"{{*}}{name}/{{*}}serie")
            if _code(serie, "grandeurPhysique") == "EA"
            for ligne in _lines(serie, grille, blank)
        ]
        return sans_periodes_amputees(lignes, blank)
    except (ValueError, ArithmeticError) as error:
        message = "L’historique de facturation d’Enedis est illisible : unité, date ou valeur."
        raise UnreadableReply(message, operator=sge.OPERATOR) from error


def _lines(serie: xml.Element, grille: str, blank: list[LigneFacturee]) -> Iterator[LigneFacturee]:
    """Missing is not zero: a line without a value goes to `blank` instead."""
    factor = _WH_PER_UNIT.get(_text(serie, "unite").lower())
    if factor is None:
        raise ValueError("unknown unit")
    for mesure in serie.iterfind("{*}mesuresDatees/{*}mesure"):
        value = _text(mesure, "valeur")
        if not (value or _text(mesure, "dateDebut")):
            continue
        energie_wh = Decimal(value or 0) * factor
        debut, fin = (
            dt.date.fromisoformat(_text(mesure, name)[:10]) for name in ("dateDebut", "dateFin")
        )
        if abs(energie_wh) > _LARGEST_WH or fin < debut or (fin == debut and energie_wh):
            raise ValueError("impossible period")
        ligne = LigneFacturee(
            grille=grille,
            calendrier=_code(serie, "calendrier"),
            classe=_code(serie, "classeTemporelle"),
            classe_libelle=xml.label(serie.findtext("{*}classeTemporelle/{*}libelle")),
            debut=debut,
            fin=fin,
            energie_wh=round(energie_wh),
            nature=_code(mesure, "nature"),
            statut=_code(mesure, "statut") or INITIALE,
            declencheur=_code(mesure, "declencheur"),
        )
        if value:
            yield ligne
        else:
            blank.append(ligne)


def _text(parent: xml.Element, name: str) -> str:
    return (parent.findtext(f"{{*}}{name}") or "").strip()


def _code(parent: xml.Element, name: str) -> str:
    element = parent.find(f"{{*}}{name}")
    return "" if element is None else element.get("code", "").strip()
