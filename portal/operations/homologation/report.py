"""The report for Enedis, who finds each call in its own logs by login, PRM and time."""

from django.conf import settings

from portal.operations.homologation.trial import Result
from portal.ui import french, spreadsheets

HEADERS = [
    "Cas",
    "Description",
    "Service",
    "PRM",
    "Autorisation",
    "Paramètres",
    "Date et heure (Paris)",
    "Durée (ms)",
    "Attendu",
    "Obtenu",
    "Code",
    "Détail",
    "Verdict",
    "Login",
    "Adresse",
]


def verdict(result: Result) -> str:
    return "conforme" if result.conforms else "NON CONFORME"


def sheet(results: list[Result]) -> spreadsheets.Sheet:
    return spreadsheets.Sheet("Homologation", HEADERS, map(_row, results))


def _row(result: Result) -> list[object]:
    case = result.case
    service, parameters = "ConsultationDonneesTechniquesContractuelles v1.0", ""
    if query := case.query:
        service = f"ConsultationMesuresDetaillees v{settings.SGE_MESURES_VERSION}.0"
        parameters = (
            f"{query.key}, du {query.periode.debut:%d/%m/%Y} au {query.periode.fin:%d/%m/%Y} exclu"
        )
    return [
        case.name,
        case.description,
        service,
        case.prm,
        case.authorised,
        parameters,
        french.format_timestamp(result.started),
        result.milliseconds,
        case.expected,
        result.outcome,
        result.code,
        result.detail,
        verdict(result),
        settings.SGE_LOGIN,
        settings.SGE_URL,
    ]
