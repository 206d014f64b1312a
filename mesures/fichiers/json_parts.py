"""Cuts a JSON document of any size into parts, holding about one part in memory.

A parser that streams events is several times slower than `json.loads`. So a cut is guessed by
counting braces, and msgspec then proves that what precedes it is a list of whole entries.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import msgspec

from mesures.fichiers import shapes, text
from mesures.fichiers.errors import FileTooLarge, UnknownFlux, UnreadableFile
from mesures.fichiers.publication import Publication

PART_BYTES = 4 << 20
PART_ENTRIES = 2000
# Two years of four curves at five minutes, indented, take half of this.
MAX_ENTRY_BYTES = 256 << 20

_LIST_START = re.compile(rb'"mesures"\s*:\s*\[')
_STRING = re.compile(rb'"(?:[^"\\]++|\\.?)*+"?', re.DOTALL)
_NEXT_ENTRY = re.compile(rb"\s*,")
_NOT_A_NUMBER = re.compile(rb":\s*(NaN|-?Infinity)\b")
T = TypeVar("T")
_entries = msgspec.json.Decoder(list[msgspec.Raw]).decode
_document = msgspec.json.Decoder(shapes.Document).decode
_INVALID = (msgspec.DecodeError, RecursionError, UnicodeError)


class Part(NamedTuple):
    """A JSON list of entries of `mesures`, in UTF-8."""

    content: bytes
    entries: int


def parts(chunks: Iterator[bytes], publication: Publication) -> Iterator[Part]:
    buffer, more = _filled(b"", chunks, PART_BYTES)
    if more:
        start = _LIST_START.search(buffer)
        if start is None:
            raise UnknownFlux("ce JSON n’a pas de liste « mesures »")
        publication.read(_decoded(buffer[: start.end()] + b"]}"))
        buffer, size, doubts = buffer[start.end() :], PART_BYTES, 0
        while more:
            try:
                entries, buffer = _whole_entries(buffer)
            except _INVALID as error:
                # The list may end in this buffer, with a few fields after it.
                entries, doubts = [], doubts + 1
                if doubts > 1:
                    raise _invalid(error) from None
            yield from _grouped(entries)
            size = PART_BYTES if entries else 2 * size
            if size > MAX_ENTRY_BYTES:
                raise FileTooLarge(f"Un seul point occupe plus de {MAX_ENTRY_BYTES >> 20} Mo.")
            buffer, more = _filled(buffer, chunks, size)
        buffer = b'{"mesures":[' + buffer
    document = _decoded(buffer.rstrip(b"\0\x1a \t\r\n"))
    publication.read(document)
    if not publication.flux:
        raise UnknownFlux("ce JSON n’a pas l’en-tête d’Enedis")
    yield from _grouped(document.mesures or [])


def _filled(buffer: bytes, chunks: Iterator[bytes], size: int) -> tuple[bytes, bool]:
    """The buffer topped up to `size`, and whether the document may go on."""
    pieces, length = [buffer], len(buffer)
    for chunk in chunks:
        pieces.append(chunk)
        if (length := length + len(chunk)) >= size:
            return b"".join(pieces), True
    return b"".join(pieces), False


def _whole_entries(buffer: bytes) -> tuple[list[msgspec.Raw], bytes]:
    try:
        entries, rest = _cut(buffer, buffer)
        if entries:
            return entries, rest
    except _INVALID:
        pass
    # A brace inside a string misleads the count: count again with the strings blanked.
    return _cut(buffer, _STRING.sub(lambda found: b"_" * len(found[0]), buffer))


def _cut(buffer: bytes, outline: bytes) -> tuple[list[msgspec.Raw], bytes]:
    """Walks back to the last brace that closes an entry and that a comma follows."""
    depth, end = outline.count(b"{") - outline.count(b"}"), len(outline)
    while (close := outline.rfind(b"}", 0, end)) >= 0:
        depth -= outline.count(b"{", close, end)
        if depth == 0 and (comma := _NEXT_ENTRY.match(outline, close + 1)):
            return _parsed(_entries, b"[%b]" % buffer[: close + 1]), buffer[comma.end() :]
        depth, end = depth + 1, close
    return [], buffer


def _grouped(entries: list[msgspec.Raw]) -> Iterator[Part]:
    for first in range(0, len(entries), PART_ENTRIES):
        group = entries[first : first + PART_ENTRIES]
        yield Part(msgspec.json.encode(group), len(group))


def _parsed(decode: Callable[[bytes], T], content: bytes) -> T:
    """NaN is not JSON, but some tools write it, and it must cost one value and not the file."""
    content = text.as_utf8(content)
    try:
        return decode(content)
    except msgspec.DecodeError:
        mended, found = _NOT_A_NUMBER.subn(rb':"\1"', content)
        if not found:
            raise
        return decode(mended)


def _decoded(content: bytes) -> shapes.Document:
    try:
        return _parsed(_document, content)
    except msgspec.ValidationError:
        raise UnknownFlux("ce JSON n’a pas la structure d’une publication d’Enedis") from None
    except _INVALID as error:
        raise _invalid(error) from None


def _invalid(error: Exception) -> UnreadableFile:
    if "truncated" in str(error):
        message = "Le document JSON est tronqué : rien n’en a été chargé. Téléchargez-le à nouveau."
        return UnreadableFile(message, code="document_tronque")
    return UnreadableFile(
        "Le document n’est pas du JSON valide : rien n’en a été chargé. Déposez le fichier tel "
        "qu’Enedis l’a publié.",
        code="json_invalide",
    )
