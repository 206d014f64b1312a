"""The services that a case can call. A new one adds a `Service` to `SERVICES`."""

from django.conf import settings
from django.core.exceptions import ValidationError

from mesures.periode import Periode
from mesures.series import GRANDEURS, PHASES, CadreAcces, Pas, Sens, SerieKey
from mesures.sge import calls as mesures_calls
from mesures.sge.query import Query
from points.fiche import protection
from points.models import Autorisation
from points.sge import calls as point_calls
from portal.accounts.models import User
from portal.imports.reading.cells import Column
from portal.operations.homologation import commandes, prospect
from portal.operations.homologation.service import (
    COMPLETE,
    PARTIAL,
    SUCCESS,
    NotSent,
    Row,
    Service,
    code,
    day,
    one_of,
    yes_or_no,
)
from portal.soap.transport import Trace

STAMPED_AT_END = {"C5", "P4"}
SEGMENTS = ["C1", "C2", "C3", "C4", "C5", "P1", "P2", "P3", "P4"]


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
    under, portee = (autorisation.pk, query.key.portee) if autorisation else (None, "")
    trace = Trace(user, prm, under, portee, details={"cadre_acces": query.cadre})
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
    **prospect.SERVICES,
    **commandes.SERVICES,
}
