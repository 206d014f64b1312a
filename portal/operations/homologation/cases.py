"""The table of test cases, as CSV or XLSX."""

import csv
import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError

from mesures.periode import Periode
from mesures.series import GRANDEURS, SerieKey
from mesures.sge.query import Query
from portal import identifiers, paris
from portal.imports.reading import cells
from portal.imports.reading.cells import Column
from portal.imports.reading.table import Table
from portal.ui import french, spreadsheets

DEFAULT_TABLE = Path(__file__).with_name("cases.csv")
SUCCESS, COMPLETE, PARTIAL, REFUSED = "succès", "complet", "partiel", "refus"
STAMPED_AT_END = {"C5", "P4"}


@dataclass(frozen=True)
class Case:
    """Without a `query`, a call to the point service."""

    name: str
    description: str
    prm: str
    authorised: bool
    expected: str
    query: Query | None


def _yes_or_no(typed: str, notices: list[str]) -> bool:
    answers = {"oui": True, "vrai": True, "1": True, "non": False, "faux": False, "0": False}
    if typed.lower() not in answers:
        raise ValidationError("écrivez oui ou non.")
    return answers[typed.lower()]


def _expected(typed: str, notices: list[str]) -> str:
    for word in (SUCCESS, COMPLETE, PARTIAL, REFUSED):
        if french.fold(typed) == french.fold(word):
            return word
    if not re.fullmatch(r"SGT\w{3}", typed.upper()):
        raise ValidationError("écrivez succès, complet, partiel, refus ou un code SGT.")
    return typed.upper()


def _code(typed: str, notices: list[str]) -> str:
    return french.fold(typed).upper()


def _day(typed: str, notices: list[str]) -> dt.date:
    if relative := re.fullmatch(r"J(?:-([0-9]{1,4}))?", typed.upper().replace(" ", "")):
        return paris.today() - dt.timedelta(days=int(relative[1] or 0))
    return cells.day(typed, notices)


COLUMNS = [
    Column("prm", "PRM", cells.padded(14, identifiers.clean_prm), ["PDL"], required=True),
    Column("name", "Cas", required=True),
    Column("description", "Description"),
    Column("authorised", "Autorisation", _yes_or_no, required=True),
    Column("expected", "Attendu", _expected, required=True),
    Column("type", "Mesure", _code),
    Column("grandeur", "Grandeur", _code),
    Column("sens", "Sens", _code),
    Column("corrigees", "Corrigées", _yes_or_no),
    Column("pas", "Pas", _code),
    Column("segment", "Segment", _code),
    Column("debut", "Début", _day),
    Column("fin", "Fin", _day),
]


def model() -> spreadsheets.Sheet:
    headers, *rows = csv.reader(DEFAULT_TABLE.read_text("utf-8").splitlines(), delimiter=";")
    return spreadsheets.Sheet("Cas", headers, rows, text_columns=[headers.index("PRM")])


def read(file: Path, notify: Callable[[str], None]) -> list[Case]:
    """All the cases, or a `ValidationError` that lists every wrong line."""
    cases, errors = [], []
    with file.open("rb") as content:
        table = Table(content, COLUMNS)
        for notice in table.notices:
            notify(notice)
        for row in table.rows():
            parsed = cells.parse_row(row.cells, COLUMNS)
            try:
                if row.error or parsed.errors:
                    raise ValidationError(row.error or parsed.errors)
                cases.append(_case(parsed.values))
            except ValidationError as error:
                errors += [f"Ligne {row.number} : {message}" for message in error.messages]
    if errors:
        raise ValidationError(errors)
    return cases


def _case(row: dict[str, Any]) -> Case:
    if "type" not in row and row.keys() & {"grandeur", "sens", "pas", "debut", "fin"}:
        raise ValidationError("Mesure : à renseigner, puisque la ligne décrit une mesure.")
    query = _query(row) if "type" in row else None
    description = row.get("description", "")
    return Case(row["name"], description, row["prm"], row["authorised"], row["expected"], query)


def _query(row: dict[str, Any]) -> Query:
    """Not checked against Enedis's rules: some cases exist to be refused."""
    if row["type"] not in GRANDEURS:
        raise ValidationError(f"Mesure : écrivez {', '.join(GRANDEURS)}, ou rien.")
    if not {"debut", "fin"} <= row.keys():
        raise ValidationError("Début et Fin : à renseigner pour une mesure.")
    if not row["authorised"]:
        raise ValidationError("Le portail ne demande jamais de mesures sans autorisation.")
    if row["expected"] in (COMPLETE, PARTIAL):
        raise ValidationError("Attendu : pour une mesure, écrivez succès, refus ou un code SGT.")
    named = {name: row[name] for name in ("sens", "corrigees", "pas") if name in row}
    key = SerieKey(row["type"], row.get("grandeur", GRANDEURS[row["type"]][0]), **named)
    at_end = row["segment"] in STAMPED_AT_END if "segment" in row else None
    return Query(row["prm"], key, Periode(row["debut"], row["fin"]), at_end)
