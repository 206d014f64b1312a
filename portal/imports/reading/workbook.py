"""The sheets of an XLSX workbook, as rows of text.

openpyxl's own reader keeps every text and a stub of every row in memory, even read-only, and is
twice as slow. Only its knowledge of Excel's dates is used.
"""

import datetime as dt
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from string import digits
from typing import IO
from xml.etree.ElementTree import Element

from django.core.exceptions import ValidationError
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils import column_index_from_string
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel, from_ISO8601

from portal.imports.reading import limits, strings
from portal.imports.reading.package import MAIN, Package

LAST_EXCEL_ROW = 1_048_576
# Most columns repeat a few values: a date, a scope, a customer.
VALUES_REMEMBERED = 512
_VALUE, _INLINE = f"{MAIN}v", f"{MAIN}is"
_LINK = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"


@contextmanager
def _unreadable_is_refused() -> Iterator[None]:
    try:
        yield
    except ValidationError:
        raise
    except Exception as error:  # A damaged workbook fails anywhere in zip, XML or a value.
        message = (
            "Ce fichier n’est pas un classeur XLSX lisible. "
            "Ouvrez-le, puis enregistrez-le au format XLSX ou CSV."
        )
        raise ValidationError(message, code="illisible") from error


@_unreadable_is_refused()
def require_sane_size(file: IO[bytes]) -> None:
    """The limits that can be checked without unpacking anything."""
    if file.seek(0, 2) > limits.MAX_FILE_BYTES:
        raise limits.too_heavy()
    Package(file)


@dataclass(frozen=True)
class Sheet:
    title: str
    path: str


class Workbook:
    """`sheets` lists the visible ones."""

    @_unreadable_is_refused()
    def __init__(self, file: IO[bytes]) -> None:
        self._package = package = Package(file)
        (main,) = (path for _, kind, path in package.links("/") if kind == "officeDocument")
        book, links = package.tree(main), list(package.links(main))
        by_kind = {kind: path for _, kind, path in links}
        worksheets = {id: path for id, kind, path in links if kind == "worksheet"}
        if book.tag != f"{MAIN}workbook":
            raise ValueError(book.tag)
        self.sheets = [
            Sheet(sheet.get("name", ""), path)
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            if sheet.get("state", "visible") == "visible"
            and (path := worksheets.pop(sheet.get(_LINK, ""), ""))
        ]
        from_1904 = any(each.get("date1904") in ("1", "true") for each in book)
        self._epoch = MAC_EPOCH if from_1904 else WINDOWS_EPOCH
        self._dates = _date_styles(package.tree(by_kind["styles"])) if "styles" in by_kind else {}
        texts = by_kind.get("sharedStrings")
        self._strings = strings.SharedStrings(package.stream(texts, "sst") if texts else ())

    @_unreadable_is_refused()
    def has_more_rows(self, sheet: Sheet, than: int) -> bool:
        return self._package.count_rows(sheet.path, up_to=than + 1) > than

    def rows(self, sheet: Sheet) -> Iterator[tuple[int, list[str]]]:
        """Each row from column A, whatever dimensions the file declares: some are wrong."""
        number, text = 0, lru_cache(VALUES_REMEMBERED)(self._text)
        with _unreadable_is_refused():
            for row in self._package.stream(sheet.path, "sheetData"):
                number = int(float(row.get("r", number + 1)))
                if number > LAST_EXCEL_ROW:
                    raise limits.too_many_rows()
                if cells := _cells(row, text):
                    yield number, cells

    def _text(self, value: str, kind: str, style: str) -> str:
        if kind == "s":
            return self._strings[int(value)]
        if kind == "b":
            return "oui" if int(value) else "non"
        if kind == "d":
            return _moment(from_ISO8601(value))
        if kind != "n":
            return strings.unescaped(value)
        number, is_duration = float(value), self._dates.get(int(style or 0))
        if is_duration is None:
            return _number(number)
        try:
            return _moment(from_excel(number, self._epoch, is_duration))
        except (OverflowError, ValueError):
            return "#VALUE!"


def _cells(row: Element, text: Callable[[str, str, str], str]) -> list[str]:
    cells: list[str] = []
    column = 0
    for cell in row:
        letters = cell.get("r", "").rstrip(digits)
        column = column_index_from_string(letters) if letters else column + 1
        if (inline := cell.find(_INLINE)) is not None:
            value = strings.plain(inline)
        elif value := cell.findtext(_VALUE, ""):
            value = text(value, cell.get("t", "n"), cell.get("s", "0"))
        if value and column <= limits.MAX_COLUMNS:
            cells += [""] * (column - len(cells))
            cells[column - 1] = value
    return cells


def _date_styles(styles: Element) -> dict[int, bool]:
    """The ranks of the styles that show a number as a time, each with whether it is a duration."""
    codes = BUILTIN_FORMATS | {
        int(each.get("numFmtId", "")): each.get("formatCode")
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    used = (codes.get(int(each.get("numFmtId", 0))) for each in styles.iterfind("{*}cellXfs/{*}xf"))
    return {
        rank: is_timedelta_format(code) for rank, code in enumerate(used) if is_date_format(code)
    }


def _moment(value: dt.date | dt.time | dt.timedelta) -> str:
    return f"{value:%d/%m/%Y}" if isinstance(value, dt.date) else str(value)


def _number(value: float) -> str:
    number = Decimal(f"{value:z.15g}").normalize()
    # Fourteen digits of which only six are left: a PRM that went through 3,00016E+13.
    rounded = number.adjusted() in (12, 13) and len(number.as_tuple().digits) <= 6
    return (f"{number:E}" if rounded else f"{number:f}").replace(".", ",")
