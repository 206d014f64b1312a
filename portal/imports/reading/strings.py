"""A workbook's texts. Cells name them by rank, so they wait on disk for memory to stay flat."""

import re
import struct
import tempfile
import weakref
from collections.abc import Iterable
from xml.etree.ElementTree import Element

from portal.imports.reading.limits import CHUNK
from portal.imports.reading.package import MAIN

_TEXT, _RUN = f"{MAIN}t", f"{MAIN}r"
_SPAN = struct.Struct("II")
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")


class SharedStrings:
    def __init__(self, items: Iterable[Element]) -> None:
        self._texts, self._spans = self._scratch(), self._scratch()
        start = 0
        for item in items:
            size = self._texts.write(plain(item).encode())
            self._spans.write(_SPAN.pack(start, size))
            start += size

    def _scratch(self) -> tempfile.SpooledTemporaryFile[bytes]:
        file = tempfile.SpooledTemporaryFile(CHUNK)  # noqa: SIM115
        weakref.finalize(self, file.close)
        return file

    def __getitem__(self, rank: int) -> str:
        self._spans.seek(rank * _SPAN.size)
        start, size = _SPAN.unpack(self._spans.read(_SPAN.size))
        self._texts.seek(start)
        return self._texts.read(size).decode()


def plain(item: Element) -> str:
    """A text without its formatting or its phonetic guide."""
    runs = [run.findtext(_TEXT, "") for run in item.findall(_RUN)]
    return unescaped(item.findtext(_TEXT, "") + "".join(runs))


def unescaped(text: str) -> str:
    """Excel writes a carriage return as `_x000D_`."""
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text
