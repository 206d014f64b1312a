"""CSV files and pasted cells, whatever their encoding and separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from typing import IO

from django.core.exceptions import ValidationError

from portal.imports.reading import limits

SEPARATORS = ";\t,|"
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# What Excel's three kinds of CSV use in France. The first wins a tie.
LEGACY = {"cp1252": "Windows-1252", "cp850": "MS-DOS", "mac_roman": "Macintosh"}
_FRENCH = set("àâçéèêëîïôùûüœÀÂÇÉÈÊËÎÏÔŒ’«»°€–…“”\u00a0")
# In Windows-1252, "é", a no-break space and "»" happen to spell a Chinese character in UTF-8.
_STRAY_RUN = re.compile("[\udc80-\udcff\u4e00-\u9fff\u0250-\u02af]+")
_LONGEST_LINE = limits.MEGABYTE


class Text:
    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        self.encoding, self.stray_encoding = _encodings(file)

    def rows(self, separator: str) -> Iterator[tuple[int, list[str]]]:
        """Each record with its row number, as a spreadsheet would show it."""
        self.file.seek(0)
        stream = io.TextIOWrapper(self.file, self.encoding, "surrogateescape", newline="")
        reader = csv.reader(
            self._lines(stream), delimiter=separator, skipinitialspace=True, strict=False
        )
        number = 0
        try:
            for number, cells in enumerate(reader, 1):
                if any(_swallowed_rows(cell, separator) for cell in cells):
                    raise _open_quote(number)
                yield number, cells
        except csv.Error:
            raise _open_quote(number + 1) from None
        except UnicodeError:
            message = "Le fichier est tronqué ou abîmé : enregistrez-le à nouveau."
            raise ValidationError(message, code="illisible") from None
        finally:
            if not self.file.closed:
                stream.detach()

    def _lines(self, stream: IO[str]) -> Iterator[str]:
        while line := stream.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                message = "Une ligne est démesurée : ce fichier n’est pas un tableau."
                raise ValidationError(message, code="illisible")
            if self.stray_encoding and not line.isascii():
                line = self._mended(line)
            # Files joined end to end carry marks in the middle; DOS ends its own with ^Z.
            yield line.replace("\ufeff", "").replace("\x1a", "").replace("\0", "")

    def _mended(self, line: str) -> str:
        """Reads again the bytes that are not UTF-8, with any neighbour that passed by chance."""
        return _STRAY_RUN.sub(
            lambda run: (
                run[0].encode("utf-8", "surrogateescape").decode(self.stray_encoding, "replace")
            ),
            line,
        )


def _encodings(file: IO[bytes]) -> tuple[str, str]:
    """The file's encoding, and that of its bytes that turn out not to be UTF-8."""
    file.seek(0)
    start = file.read(4096)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding, ""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le", ""
    file.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    strays: Counter[int] = Counter()
    while chunk := file.read(limits.CHUNK):
        if not (text := decoder.decode(chunk)).isascii():
            strays.update(ord(char) - 0xDC00 for char in text if "\udc80" <= char <= "\udcff")
    strays.update(decoder.getstate()[0])

    def french_letters(encoding: str) -> int:
        letters = {byte: bytes([byte]).decode(encoding, "replace") for byte in strays}
        return sum(count for byte, count in strays.items() if letters[byte] in _FRENCH)

    return "utf-8", max(LEGACY, key=french_letters) if strays else ""


def _swallowed_rows(cell: str, separator: str) -> bool:
    """A note may span lines, but not lines that are themselves rows of the table."""
    if "\n" not in cell and "\r" not in cell:
        return False
    return any(
        (line.strip().isdigit() and len(line) > 12) or _is_row(line, separator)
        for line in cell.splitlines()[1:]
    )


def _is_row(line: str, separator: str) -> bool:
    cells = [cell.strip(' "').replace(" ", "").upper() for cell in line.split(separator)]
    return len(cells) > 1 and any(
        cell.removeprefix("GI").isdigit() and len(cell) in (8, 13, 14) for cell in cells
    )


def _open_quote(number: int) -> ValidationError:
    message = f"Ligne {number} : un guillemet ouvert n’est pas refermé. Retirez-le ou fermez-le."
    return ValidationError(message, code="guillemet")
