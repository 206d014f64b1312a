"""Finds the table in a file and names its cells."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import IO

from django.core.exceptions import ValidationError

from portal import identifiers
from portal.imports.reading import cells, limits, text
from portal.imports.reading.cells import Column
from portal.imports.reading.workbook import Workbook
from portal.ui import french

Source = Callable[[], Iterator[tuple[int, list[str]]]]

# The columns that a report of rejected rows adds, and that its import passes over.
REPORT_COLUMNS = ("Ligne d’origine", "À corriger")
_NOT_A_TABLE = {
    b"\xd0\xcf\x11\xe0": "un ancien classeur XLS, ou un classeur protégé par un mot de passe",
    b"%PDF": "un PDF",
    b"\x1f\x8b": "une archive",
    b"\x89PNG": "une image",
    b"\xff\xd8\xff": "une image",
}
IGNORED = "Colonnes ignorées"
SHIFTED = "Plus de cellules que d’en-têtes : un séparateur est de trop, ou un en-tête manque."
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_NUMERIC_DATE = re.compile(r"([0-9]{1,2})[/.-]([0-9]{1,2})[/.-][0-9]{2}")


@dataclass(frozen=True)
class Row:
    number: int
    cells: dict[str, str]
    error: str = ""
    # Every cell, in the file's order.
    raw: Sequence[str] = ()


@dataclass(frozen=True)
class Header:
    source: Source
    number: int
    titles: list[str]
    keys: list[str | None]
    sheet: str = ""
    # Its cells in the file, counting the empty ones at its end.
    width: int = 0

    @property
    def known(self) -> list[str]:
        return [key for key in self.keys if key]


class Table:
    """The first of `columns` is the PRM or PCE, which every table must have."""

    def __init__(self, file: IO[bytes], columns: Sequence[Column]) -> None:
        self.columns = {column.key: column for column in columns}
        self.first = columns[0]
        self.notices: list[str] = []
        self._names = {
            cells.key_of(name): column.key
            for column in columns
            for name in (column.key, column.label, *column.synonyms)
        }
        self.header = self._open(file)
        self._review_header()

    def _open(self, file: IO[bytes]) -> Header:
        if file.seek(0, 2) > limits.MAX_FILE_BYTES:
            raise limits.too_heavy()
        file.seek(0)
        start = file.read(8)
        if not start:
            raise ValidationError("Ce fichier est vide.", code="vide")
        for mark, nature in _NOT_A_TABLE.items():
            if start.startswith(mark):
                message = f"Ce fichier est {nature} : enregistrez le tableau en XLSX ou en CSV."
                raise ValidationError(message, code="format")
        return self._open_workbook(file) if start.startswith(b"PK") else self._open_text(file)

    def _open_workbook(self, file: IO[bytes]) -> Header:
        book = Workbook(file)
        found = [self._find_header(partial(book.rows, one), one.title) for one in book.sheets]
        header, *others = self._best_first(found)
        sheet = next(one for one in book.sheets if one.title == header.sheet)
        if book.has_more_rows(sheet, header.number + limits.MAX_ROWS):
            raise limits.too_many_rows()
        if others:
            names = ", ".join(french.quoted(other.sheet) for other in others)
            read = french.quoted(header.sheet)
            self.notices.append(f"Seule la feuille {read} est lue. Importez à part : {names}.")
        return header

    def _open_text(self, file: IO[bytes]) -> Header:
        document = text.Text(file)
        if name := text.LEGACY.get(document.stray_encoding):
            self.notices.append(f"Fichier lu avec le codage {name} : vérifiez les accents.")
        found, failures = [], []
        for separator in text.SEPARATORS:
            try:
                found.append(self._find_header(partial(document.rows, separator)))
            except ValidationError as error:
                failures.append(error)
        if failures and not any(found):
            raise failures[0]
        header = self._best_first(found)[0]
        # Counting is many times quicker than reading, so a long file is refused in a moment.
        below = (n for n, row in header.source() if n > header.number and "".join(row).strip())
        if next(islice(below, limits.MAX_ROWS, None), None):
            raise limits.too_many_rows()
        return header

    def _best_first(self, found: list[Header | None]) -> list[Header]:
        if headers := [header for header in found if header]:
            return sorted(headers, key=lambda header: (not header.number, -len(header.known)))
        raise ValidationError(
            f"Aucune colonne « {self.first.label} » dans les {limits.HEADER_WITHIN} premières "
            "lignes. Ajoutez une ligne d’en-têtes, comme dans le modèle.",
            code="en_tete",
        )

    def _find_header(self, source: Source, sheet: str = "") -> Header | None:
        best, start = None, []
        for number, row, width in islice(_filled(source), limits.HEADER_WITHIN):
            header = Header(source, number, row, self._keys(row), sheet, width)
            if self.first.key in header.keys and (not best or len(header.known) > len(best.known)):
                best = header
            elif best and any(map(_is_identifier, row)):
                break
            start.append(row)
        if not best and _is_bare_list(start):
            return Header(source, 0, [self.first.label], [self.first.key], sheet)
        return best

    def _keys(self, titles: list[str]) -> list[str | None]:
        """A column under its own name prevails over its synonyms: "Client" over "Nom"."""
        keys = [self._key(title) for title in titles]
        own = [
            key if key and cells.key_of(title) == cells.key_of(self.columns[key].label) else None
            for title, key in zip(titles, keys, strict=True)
        ]
        return [mine if key in own else key for key, mine in zip(keys, own, strict=True)]

    def _key(self, title: str) -> str | None:
        # "(jj/mm/aaaa)" can be dropped, but not a unit that changes what the numbers mean.
        other_unit = re.search(r"(?i)[mg]wh|m[3³]", title)
        without_hint = title if other_unit else re.sub(r"[(\[].*", "", title)
        return self._names.get(cells.key_of(title)) or self._names.get(cells.key_of(without_hint))

    def _review_header(self) -> None:
        titled = list(zip(self.header.titles, self.header.keys, strict=True))
        for key in self.header.known:
            twins = [french.quoted(title) for title, found in titled if found == key]
            if len(twins) > 1:
                raise ValidationError(
                    f"Les colonnes {' et '.join(twins)} donnent la même information "
                    f"({self.columns[key].label}) : gardez-en une seule.",
                    code="colonne_en_double",
                )
        self.notices += ignored(self.header.titles, self.header.keys)

    def rows(self) -> Iterator[Row]:
        header, count = self.header, 0
        order = DateOrder([key for key in header.known if self.columns[key].parse in cells.DATES])
        for number, row, width in _filled(header.source):
            if number <= header.number or row == header.titles or self._is_filler(row):
                continue
            count += 1
            if count > limits.MAX_ROWS:
                raise limits.too_many_rows()
            named = by_key(header.keys, row)
            order.note(number, named)
            # In a CSV, a separator inside a value has shifted the cells that follow it.
            shifted = len(row) > len(header.keys) and width != header.width and not header.sheet
            yield Row(number, named, SHIFTED if shifted else "", row)
        order.require_day_first()
        if not count:
            raise ValidationError("Le tableau n’a aucune ligne sous ses en-têtes.", code="vide")

    def _is_filler(self, row: list[str]) -> bool:
        """A row of dashes, or a total: it names no point, and has nothing but numbers."""
        rank = self.header.keys.index(self.first.key)
        if rank < len(row) and any(map(str.isdigit, row[rank])):
            return False
        if cells.key_of(row[0]) in ("total", "totaux", "totalgeneral", "soustotal"):
            return all(re.fullmatch(r"[0-9 .,]*", cell) for cell in row[1:])
        return all(map(cells.is_empty, row))


def by_key(keys: Sequence[str | None], row: Sequence[str]) -> dict[str, str]:
    """The cells that are filled and that belong to a known column."""
    pairs = zip(keys, row, strict=False)
    return {key: cell for key, cell in pairs if key and not cells.is_empty(cell)}


def ignored(titles: Sequence[str], keys: Sequence[str | None]) -> list[str]:
    """A notice that names the columns that are not read, if there are any."""
    unknown = [
        french.quoted(title)
        for title, key in zip(titles, keys, strict=True)
        if title and not key and title not in REPORT_COLUMNS
    ]
    return [f"{IGNORED} : {', '.join(unknown)}."] if unknown else []


class DateOrder:
    """In a file that puts the month first, 03/04 would be misread without a word."""

    def __init__(self, keys: list[str]) -> None:
        self.keys = keys
        self.day_first = self.month_first = 0
        self.example = ""

    def note(self, number: int, named: dict[str, str]) -> None:
        for key in self.keys:
            if found := _NUMERIC_DATE.match(named.get(key, "")):
                first, second = int(found[1]), int(found[2])
                self.day_first += second <= 12 < first
                if first <= 12 < second <= 31:
                    self.month_first += 1
                    self.example = self.example or f"Ligne {number} : {french.quoted(named[key])}"

    def require_day_first(self) -> None:
        if self.month_first > self.day_first:
            message = f"{self.example} met le mois avant le jour. Écrivez les dates en jj/mm/aaaa."
            raise ValidationError(message, code="dates_americaines")


def _filled(source: Source) -> Iterator[tuple[int, list[str], int]]:
    for number, raw in source():
        row = [tidy(cell) for cell in raw[: limits.MAX_COLUMNS]]
        while row and not row[-1]:
            row.pop()
        if row:
            yield number, row, len(raw)


def tidy(cell: str) -> str:
    cell = " ".join(cell[: 2 * limits.MAX_CELL].split())
    if not cell.isascii():
        # UTF-8 that was opened as Windows-1252 and saved again: "Ã©" for "é".
        with suppress(UnicodeError):
            cell = cell.encode("cp1252").decode() if "Ã" in cell or "â€" in cell else cell
        cell = unicodedata.normalize("NFC", cell)
    if not cell.isprintable():
        cell = "".join(filter(str.isprintable, cell)).strip()
    if not cell.startswith(("=", "'")):
        return cell
    # The two ways to keep a cell as text in Excel, which our own exports use.
    if formula := _TEXT_FORMULA.fullmatch(cell):
        return formula[1]
    return cell[1:] if re.match(r"'[0-9=+@-]", cell) else cell


def _is_identifier(cell: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{13,14}|GI[0-9]{6}|[0-9,]+E\+1[23]", identifiers.compact(cell)))


def _is_bare_list(rows: list[list[str]]) -> bool:
    """One column of numbers needs no header. Under a word, they may be something else."""
    single = all(len(row) == 1 for row in rows) and any(_is_identifier(row[0]) for row in rows)
    return single and any(map(str.isdigit, rows[0][0]))
