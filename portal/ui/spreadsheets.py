"""Writes rows as CSV or XLSX in flat memory. No cell ever runs as a formula."""

import csv
import datetime as dt
import io
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain
from typing import IO, Any

import xlsxwriter
from django.db import models
from django.http import FileResponse, HttpResponseBase, StreamingHttpResponse
from django.utils.http import content_disposition_header

from portal.errors import PortalError
from portal.paris import PARIS
from portal.ui.french import format_timestamp

XLSX_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
XLSX_MAX_ROWS = 1_048_575
CHUNK_CHARACTERS = 64_000
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r\n]")
_MANGLED_BY_EXCEL = re.compile(r"0[0-9]+|[0-9]{12,}")


class Format(models.TextChoices):
    XLSX = "xlsx", "Classeur Excel (XLSX)"
    CSV_EXCEL = "csv", "CSV pour Excel"
    CSV_STANDARD = "csv-standard", "CSV pour un programme"


@dataclass
class Sheet:
    """Cells are str, numbers, dates, aware datetimes, bool or None. A str always stays text."""

    title: str
    headers: Sequence[str]
    rows: Iterable[Sequence[Any]]
    # Formats empty cells as text too, so that what is typed there later keeps its zeros.
    text_columns: Sequence[int] = ()


def download(name: str, format: str, *sheets: Sheet) -> HttpResponseBase:
    """`name` has no extension. A CSV holds the first sheet only."""
    if format not in Format.values:
        message = f"Format d’export inconnu : choisissez parmi {', '.join(Format.values)}."
        raise PortalError(message, code="format_inconnu")
    if format == Format.XLSX:
        file = tempfile.TemporaryFile()  # noqa: SIM115 - the response closes it
        write_xlsx(file, *sheets)
        file.seek(0)
        filename = f"{name}.xlsx"
        return FileResponse(file, as_attachment=True, filename=filename, content_type=XLSX_TYPE)
    chunks = csv_chunks(sheets[0], for_excel=format == Format.CSV_EXCEL)
    response = StreamingHttpResponse(chunks, content_type="text/csv; charset=utf-8")
    response["Content-Disposition"] = content_disposition_header(True, f"{name}.csv") or ""
    return response


def csv_chunks(sheet: Sheet, *, for_excel: bool) -> Iterator[bytes]:
    buffer = io.StringIO()
    buffer.write("\ufeff" if for_excel else "")
    writer = csv.writer(buffer, delimiter=";" if for_excel else ",")
    cell = _french_cell if for_excel else _standard_cell
    for row in chain([sheet.headers], sheet.rows):
        writer.writerow(map(cell, row))
        if buffer.tell() > CHUNK_CHARACTERS:
            yield buffer.getvalue().encode()
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue().encode()


def _standard_cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int):
        return str(value)
    if isinstance(value, float | Decimal):
        return f"{Decimal(str(value)):f}"
    if isinstance(value, dt.datetime):
        return value.astimezone(PARIS).isoformat(timespec="seconds")
    text = str(value)
    return f"'{text}" if _FORMULA.match(text) else text


def _french_cell(value: Any) -> str:
    if isinstance(value, bool):
        return "oui" if value else "non"
    if isinstance(value, float | Decimal):
        return _standard_cell(value).replace(".", ",")
    if isinstance(value, dt.datetime):
        return format_timestamp(value)
    if isinstance(value, dt.date):
        return f"{value:%d/%m/%Y}"
    if isinstance(value, str) and _MANGLED_BY_EXCEL.fullmatch(value):
        # Excel's only way to keep digits as text in a CSV. Digits alone can run nothing.
        return f'="{value}"'
    return _standard_cell(value)


def write_xlsx(file: IO[bytes], *sheets: Sheet) -> None:
    with xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        styles = {
            "header": book.add_format({"bold": True, "font_color": "white", "bg_color": "#0B6E6A"}),
            "text": book.add_format({"num_format": "@"}),
            "day": book.add_format({"num_format": "dd/mm/yyyy"}),
            "moment": book.add_format({"num_format": "dd/mm/yyyy hh:mm"}),
        }
        for sheet in sheets:
            _write_sheet(book, sheet, styles)


def _write_sheet(book: Any, sheet: Sheet, styles: dict[str, Any]) -> None:
    page = book.add_worksheet(re.sub(r"[\[\]:*?/\\']", " ", sheet.title)[:31])
    page.freeze_panes(1, 0)
    widths = [len(header) + 4 for header in sheet.headers]
    for column, header in enumerate(sheet.headers):
        _write_text(page, 0, column, header, styles["header"])
    line = 0
    for line, row in enumerate(sheet.rows, 1):
        if line > XLSX_MAX_ROWS:
            message = "Trop de lignes pour un classeur Excel : choisissez le format CSV."
            raise PortalError(message, code="export_trop_grand")
        for column, value in enumerate(row):
            _write_cell(page, line, column, value, styles)
            if isinstance(value, str) and column < len(widths):
                widths[column] = max(widths[column], len(value) + 2)
    for column, width in enumerate(widths):
        style = styles["text"] if column in sheet.text_columns else None
        page.set_column(column, column, min(max(width, 17), 70), style)
    page.autofilter(0, 0, line, len(widths) - 1)


def _write_cell(page: Any, line: int, column: int, value: Any, styles: dict[str, Any]) -> None:
    if value is None or value == "":
        return
    if isinstance(value, bool):
        page.write_string(line, column, _french_cell(value))
    elif isinstance(value, int | float | Decimal):
        page.write_number(line, column, value)
    elif isinstance(value, dt.datetime):
        local = value.astimezone(PARIS).replace(tzinfo=None)
        page.write_datetime(line, column, local, styles["moment"])
    elif isinstance(value, dt.date):
        page.write_datetime(line, column, value, styles["day"])
    else:
        _write_text(page, line, column, str(value), styles["text"])


def _write_text(page: Any, line: int, column: int, text: str, style: Any) -> None:
    # XlsxWriter takes text of this shape for its own rich-text XML and would not escape it.
    if text.startswith("<r>") and text.endswith("</r>"):
        text += " "
    page.write_string(line, column, text, style)
