"""The table of test cases, as CSV or XLSX."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError

from mesures.sge.query import Query
from portal import identifiers
from portal.imports.reading import cells
from portal.imports.reading.cells import Column
from portal.imports.reading.table import Table
from portal.operations.homologation.service import (
    COMPLETE,
    PARTIAL,
    REFUSED,
    SUCCESS,
    Service,
    one_of,
    yes_or_no,
)
from portal.operations.homologation.services import MESURES, POINT, SERVICES
from portal.soap import sge
from portal.ui import french, spreadsheets

DEFAULT_TABLE = Path(__file__).with_name("cases.csv")


@dataclass(frozen=True)
class Case:
    """`query` is the request for measures, and `request` what any service prepared."""

    name: str
    description: str
    prm: str
    authorised: bool
    expected: str
    query: Query | None
    service: str = ""
    request: Any = None
    version: int | None = None

    @property
    def played_by(self) -> Service:
        return SERVICES[self.service or (MESURES if self.query else POINT)]

    @property
    def applies(self) -> bool:
        return not self.obstacle

    @property
    def obstacle(self) -> str:
        """Why this installation cannot play the case, or an empty string."""
        if self.version not in (None, settings.SGE_MESURES_VERSION):
            return f"Ce cas demande la version {self.version} du service de mesures."
        return sge.contract_problem() if self.played_by.needs_contract else ""


def _expected(typed: str, notices: list[str]) -> str:
    for word in (SUCCESS, COMPLETE, PARTIAL, REFUSED):
        if french.fold(typed) == french.fold(word):
            return word
    if not re.fullmatch(r"SGT\w{3,4}", typed.upper()):
        raise ValidationError("écrivez succès, complet, partiel, refus ou un code SGT.")
    return typed.upper()


COMMON = [
    Column("prm", "PRM", cells.padded(14, identifiers.clean_prm), ["PDL"]),
    Column("name", "Cas", required=True),
    Column("description", "Description"),
    Column("authorised", "Autorisation", yes_or_no, required=True),
    Column("expected", "Attendu", _expected, required=True),
    Column("service", "Service", one_of(list(SERVICES))),
    Column("version", "Version", one_of(["2", "3"])),
]
COLUMNS = [*COMMON, *{c.key: c for service in SERVICES.values() for c in service.columns}.values()]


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
        errors += _not_understood(table)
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


def _not_understood(table: Table) -> list[str]:
    """A column left aside could be what the case is about: another request would be reported."""
    header = table.header
    titles = dict(enumerate(header.titles))
    ranks = {
        rank
        for number, row in header.source()
        if number >= header.number
        for rank, cell in enumerate(row)
        if cell.strip() and (rank >= len(header.keys) or not header.keys[rank])
    }
    names = [french.quoted(titles[n]) if titles.get(n) else f"n° {n + 1}" for n in sorted(ranks)]
    known = ", ".join(column.label for column in COLUMNS)
    return [f"Colonne {name} inconnue. Colonnes possibles : {known}." for name in names]


def _case(row: dict[str, Any]) -> Case:
    own = row.keys() - {column.key for column in COMMON}
    name = row.get("service") or (MESURES if own else POINT)
    service = SERVICES[name]
    if foreign := own - {column.key for column in service.columns}:
        labels = ", ".join(column.label for column in COLUMNS if column.key in foreign)
        raise ValidationError(f"{labels} : sans objet pour le service {name}.")
    if service.needs_prm and "prm" not in row:
        raise ValidationError("PRM : à renseigner.")
    request = service.prepare(row)
    return Case(
        row["name"],
        row.get("description", ""),
        row.get("prm", ""),
        row["authorised"],
        row["expected"],
        query=request if isinstance(request, Query) else None,
        service=name,
        request=request,
        version=int(row["version"]) if "version" in row else None,
    )
