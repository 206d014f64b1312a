"""XLSX workbooks, read as a stream once the archive is known to be of a sane size."""

import datetime as dt
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import IO, Any

from django.core.exceptions import ValidationError

from portal.imports.reading import limits, streaming
from portal.imports.reading.limits import MEGABYTE

MAX_UNPACKED_BYTES = 300 * MEGABYTE
MAX_PARTS = 1000
# These parts are read whole; sheets are streamed and pictures never read.
MAX_STRINGS_BYTES = 50 * MEGABYTE
MAX_OTHER_PART_BYTES = 10 * MEGABYTE
MAX_RATIO = 200
LAST_EXCEL_ROW = 1_048_576
_ROW_END = re.compile(rb"</(?:\w+:)?row>")
_VALUE_END = re.compile(rb"[^>]</(?:\w+:)?[vt]>")


@contextmanager
def _unreadable_is_refused() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except ValidationError:
        raise
    except Exception as error:  # A damaged workbook fails anywhere in zip, XML or openpyxl.
        message = (
            "Ce fichier n’est pas un classeur XLSX lisible. "
            "Ouvrez-le, puis enregistrez-le au format XLSX ou CSV."
        )
        raise ValidationError(message, code="illisible") from error


def sheets(file: IO[bytes]) -> dict[Any, int]:
    """The visible sheets, each with the number of its rows that hold something."""
    with _unreadable_is_refused():
        with zipfile.ZipFile(file) as archive:
            filled = _check_sizes(archive)
        book = streaming.open_workbook(file)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        return {sheet: filled.get(getattr(sheet, "_worksheet_path", ""), 0) for sheet in visible}


def rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    with _unreadable_is_refused():
        for number, values in streaming.numbered_rows(sheet):
            if number > LAST_EXCEL_ROW:
                raise limits.too_many_rows()
            if values:
                yield number, [_text(value) for value in values[: limits.MAX_COLUMNS]]


def _check_sizes(archive: zipfile.ZipFile) -> dict[str, int]:
    """Declared sizes are enough: zipfile never unpacks more than a part declares."""
    parts, filled = archive.infolist(), {}
    if len(parts) > MAX_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
        raise _oversized()
    for part in parts:
        is_sheet = "/worksheets/" in part.filename and part.filename.endswith(".xml")
        limit = MAX_STRINGS_BYTES if "sharedStrings" in part.filename else MAX_OTHER_PART_BYTES
        if part.file_size > max(MEGABYTE, MAX_RATIO * part.compress_size):
            raise _oversized()
        if is_sheet:
            filled[part.filename] = _count_rows(archive, part)
        elif part.file_size > limit and "/media/" not in part.filename:
            raise _oversized()
    return filled


def _count_rows(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> int:
    """Counts filled rows without parsing them, to refuse a long sheet in a moment."""
    filled, rest = 0, b""
    with archive.open(part) as xml:
        while chunk := xml.read(MEGABYTE):
            *ended, rest = _ROW_END.split(rest + chunk)
            filled += sum(1 for row in ended if _VALUE_END.search(row))
            if filled > limits.MAX_ROWS + limits.HEADER_WITHIN:
                raise limits.too_many_rows()
            if len(rest) > MAX_OTHER_PART_BYTES:
                raise _oversized()
    return filled


def _oversized() -> ValidationError:
    message = (
        "Une fois décompressé, ce classeur est trop volumineux. "
        "Copiez le seul tableau dans un nouveau classeur, ou enregistrez-le en CSV."
    )
    return ValidationError(message, code="archive_trop_grande")


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "oui" if value else "non"
    if isinstance(value, dt.date):
        return f"{value:%d/%m/%Y}"
    if isinstance(value, int | float):
        number = Decimal(f"{value:.15g}").normalize()
        # Fourteen digits of which only six are left: a PRM that went through 3,00016E+13.
        rounded = number.adjusted() in (12, 13) and len(number.as_tuple().digits) <= 6
        return (f"{number:E}" if rounded else f"{number:f}").replace(".", ",")
    return str(value)
