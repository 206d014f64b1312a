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
    if not result.case.applies:
        return "sans objet"
    return "conforme" if result.conforms else "NON CONFORME"


def sheet(results: list[Result]) -> spreadsheets.Sheet:
    return spreadsheets.Sheet("Homologation", HEADERS, map(_row, results))


def _row(result: Result) -> list[object]:
    case = result.case
    service = case.played_by
    return [
        case.name,
        case.description,
        service.label(),
        case.prm,
        case.authorised,
        service.describe(case.request or case.query),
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
