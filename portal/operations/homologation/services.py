"""The services that a case can call. A new one adds a `Service` to `SERVICES`."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError

from mesures.periode import Periode
from mesures.series import GRANDEURS, PHASES, CadreAcces, Pas, Sens, SerieKey
from mesures.sge import calls as mesures_calls
from mesures.sge.query import Query
from points.fiche import protection
from points.models import Autorisation
from points.sge import calls as point_calls
from portal import paris
from portal.accounts.models import User
from portal.imports.reading import cells
from portal.imports.reading.cells import Column
from portal.soap.transport import Trace
from portal.ui import french

SUCCESS, COMPLETE, PARTIAL, REFUSED = "succès", "complet", "partiel", "refus"
STAMPED_AT_END = {"C5", "P4"}
SEGMENTS = ["C1", "C2", "C3", "C4", "C5", "P1", "P2", "P3", "P4"]

Row = dict[str, Any]
Parser = Callable[[str, list[str]], Any]


class NotSent(Exception):
    """The portal, as it is set up, cannot make this very request."""


@dataclass(frozen=True)
class Service:
    """`columns` are those that it understands, besides the ones common to all cases.

    `prepare` turns a row into a request, or raises a `ValidationError`. `send` takes the PRM, that
    request, the user and the authorisation, and gives the outcome and a detail for the report.
    """

    label: Callable[[], str]
    send: Callable[[str, Any, User, Autorisation | None], tuple[str, str]]
    columns: Sequence[Column] = ()
    prepare: Callable[[Row], Any] = lambda row: None
    describe: Callable[[Any], str] = lambda request: ""


def yes_or_no(typed: str, notices: list[str]) -> bool:
    answers = {"oui": True, "vrai": True, "1": True, "non": False, "faux": False, "0": False}
    if typed.lower() not in answers:
        raise ValidationError("écrivez oui ou non.")
    return answers[typed.lower()]


def code(typed: str, notices: list[str]) -> str:
    return re.sub(r"[\s-]+", "_", french.fold(typed).upper())


def one_of(codes: Sequence[str]) -> Parser:
    def parse(typed: str, notices: list[str]) -> str:
        if (found := code(typed, notices)) not in codes:
            raise ValidationError(f"écrivez {', '.join(codes)}, ou rien.")
        return found

    return parse


def day(typed: str, notices: list[str]) -> dt.date:
    if relative := re.fullmatch(r"J(?:-([0-9]{1,4}))?", typed.upper().replace(" ", "")):
        return paris.today() - dt.timedelta(days=int(relative[1] or 0))
    return cells.day(typed, notices)


def _consult(prm: str, _: None, user: User, autorisation: Autorisation | None) -> tuple[str, str]:
    fiche = point_calls.consulter(prm=prm, user=user, autorisation=autorisation)
    if protection.has_protected_part(fiche):
        return COMPLETE, "Fiche reçue, avec les données soumises à autorisation."
    return PARTIAL, "Fiche reçue, sans les données soumises à autorisation."


def _query(row: Row) -> Query:
    """Not checked against Enedis's rules: some cases exist to be refused."""
    if "type" not in row:
        raise ValidationError("Mesure : à renseigner, puisque la ligne décrit une mesure.")
    if not {"debut", "fin"} <= row.keys():
        raise ValidationError("Début et Fin : à renseigner pour une mesure.")
    cadre = row.get("cadre", CadreAcces.ACCORD_CLIENT.value)
    if not row["authorised"] and cadre != CadreAcces.EST_TITULAIRE:
        raise ValidationError("Le portail ne demande jamais de mesures sans autorisation.")
    if row["expected"] in (COMPLETE, PARTIAL):
        raise ValidationError("Attendu : pour une mesure, écrivez succès, refus ou un code SGT.")
    if row.get("grandeur") in PHASES:
        raise ValidationError("Grandeur : une phase ne se demande pas seule, écrivez TOUT.")
    named = {name: row[name] for name in ("sens", "corrigees", "pas") if name in row}
    key = SerieKey(row["type"], row.get("grandeur", GRANDEURS[row["type"]][0]), **named)
    at_end = row["segment"] in STAMPED_AT_END if "segment" in row else None
    return Query(row["prm"], key, Periode(row["debut"], row["fin"]), at_end, cadre)


def _measure(
    prm: str, query: Query, user: User, autorisation: Autorisation | None
) -> tuple[str, str]:
    if settings.SGE_MESURES_VERSION == 2 and query.cadre == CadreAcces.SERVICE_ACCES:
        raise NotSent("La version 2 du service ne connaît pas le cadre SERVICE_ACCES.")
    consent = (autorisation.pk, query.key.portee) if autorisation else (None, "")
    trace = Trace(user, prm, *consent, details={"cadre_acces": query.cadre})
    count = sum(block.count for block in mesures_calls.fetch(query, trace))
    return SUCCESS, f"Valeurs reçues : {count}."


def _describe(query: Query) -> str:
    debut, fin = query.periode.debut, query.periode.fin
    return f"{query.key}, du {debut:%d/%m/%Y} au {fin:%d/%m/%Y} exclu, {query.cadre}"


POINT, MESURES = "POINT", "MESURES"
SERVICES: dict[str, Service] = {
    POINT: Service(lambda: "ConsultationDonneesTechniquesContractuelles v1.0", _consult),
    MESURES: Service(
        lambda: f"ConsultationMesuresDetaillees v{settings.SGE_MESURES_VERSION}.0",
        _measure,
        [
            Column("type", "Mesure", one_of(list(GRANDEURS))),
            Column("grandeur", "Grandeur", code),
            Column("sens", "Sens", one_of(Sens.values)),
            Column("corrigees", "Corrigées", yes_or_no),
            Column("pas", "Pas", one_of(Pas.values)),
            Column("segment", "Segment", one_of(SEGMENTS)),
            Column("debut", "Début", day),
            Column("fin", "Fin", day),
            Column("cadre", "Cadre", one_of(CadreAcces.values), ["Cadre d’accès", "cadreAcces"]),
        ],
        _query,
        _describe,
    ),
}
