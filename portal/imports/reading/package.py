"""The ZIP of XML parts that an XLSX file is, read only once it is known to be of a sane size."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import IO
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser, fromstring

from portal.imports.reading import limits
from portal.imports.reading.limits import CHUNK, MEGABYTE

MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
MAX_UNPACKED_BYTES = 300 * MEGABYTE
MAX_PARTS = 1000
MAX_RATIO = 200
# For what is held in memory at once: a small part, a row, a text.
MAX_PIECE_BYTES = 10 * MEGABYTE
_ROW_END = re.compile(rb"</(?:\w+:)?row>")
_VALUE_END = re.compile(rb"[^>]</(?:\w+:)?[vt]>")


class Package:
    def __init__(self, file: IO[bytes]) -> None:
        self._archive = zipfile.ZipFile(file)
        # Declared sizes are enough: zipfile never unpacks more than a part declares.
        parts = self._archive.infolist()
        if (
            len(parts) > MAX_PARTS
            or sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES
            or any(part.file_size > max(MEGABYTE, MAX_RATIO * part.compress_size) for part in parts)
        ):
            raise limits.too_large_unpacked()
        self._parts = {f"/{part.filename.lower()}": part for part in parts}

    def links(self, path: str) -> Iterator[tuple[str, str, str]]:
        """The id, kind and path of each part that this one refers to."""
        folder, name = posixpath.split(path)
        for link in self.tree(posixpath.join(folder, "_rels", f"{name}.rels")):
            target = posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lower()
            if target in self._parts:
                yield link.get("Id", ""), posixpath.basename(link.get("Type", "")), target

    def tree(self, path: str) -> Element:
        if self._parts[path].file_size > MAX_PIECE_BYTES:
            raise limits.too_large_unpacked()
        return fromstring(self._archive.read(self._parts[path]))

    def stream(self, path: str, parent: str) -> Iterator[Element]:
        """The children of that element, a few in memory at a time. Quicker than `iterparse`."""
        builder = TreeBuilder()
        # An element of our own around the document shows its tree while it grows.
        top, parser = builder.start("top", {}), XMLParser(target=builder)
        held = 0
        with self._archive.open(self._parts[path]) as xml:
            while chunk := xml.read(CHUNK):
                if (held := held + len(chunk)) > MAX_PIECE_BYTES:
                    raise limits.too_large_unpacked()
                parser.feed(chunk)
                if (holder := next(top.iter(MAIN + parent), None)) is None:
                    continue
                # The last one may be unfinished.
                if finished := holder[:-1]:
                    del holder[:-1]
                    held = 0
                    yield from finished
                # What follows may be long too, such as a link for each e-mail address.
                if holder in top[0][:-1]:
                    break
            else:
                parser.close()
        yield from next(top.iter(MAIN + parent), ())

    def count_rows(self, path: str, *, up_to: int) -> int:
        """At least this many of a sheet's rows hold a value. Parses nothing, so takes a moment."""
        filled, rest = 0, b""
        with self._archive.open(self._parts[path]) as xml:
            while filled < up_to and len(rest) < MEGABYTE and (chunk := xml.read(CHUNK)):
                *ended, rest = _ROW_END.split(rest + chunk)
                filled += sum(1 for row in ended if _VALUE_END.search(row))
        return filled
