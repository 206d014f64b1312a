"""Text as Enedis writes it, and as Windows and spreadsheets save it again."""

import codecs
from collections.abc import Iterator
from typing import IO

CHUNK = 1 << 20
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CONTROLS = bytes([*range(1, 9), *range(14, 26), *range(28, 32)])


def is_text(start: bytes) -> bool:
    """One byte in ten of a ciphertext is a control character."""
    if _wide_encoding(start):
        return sum(start.count(byte) for byte in _CONTROLS) <= len(start) / 25
    return len(start) - len(start.translate(None, _CONTROLS)) <= len(start) / 100


def chunks(stream: IO[bytes]) -> Iterator[bytes]:
    """The stream without its byte-order mark, UTF-16 and UTF-32 being turned into UTF-8."""
    chunk = stream.read(CHUNK)
    if encoding := _wide_encoding(chunk[:4096]):
        decoder = codecs.getincrementaldecoder(encoding)("replace")
        while chunk:
            yield decoder.decode(chunk).encode()
            chunk = stream.read(CHUNK)
        return
    while chunk.startswith(codecs.BOM_UTF8):
        chunk = chunk.removeprefix(codecs.BOM_UTF8)
    while chunk:
        yield chunk
        chunk = stream.read(CHUNK)


def decode(data: bytes) -> str:
    """Only labels have accents, and codes decide everything: a wrong guess costs no value."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        readings = [data.decode(name, "replace") for name in ("cp1252", "cp850", "mac_roman")]
        return max(readings, key=lambda reading: sum(map(reading.count, "éèêàÉ\u00a0")))


def as_utf8(data: bytes) -> bytes:
    return data if data.isascii() else decode(data).encode()


def printable(given: str, length: int) -> str:
    return "".join(char for char in given[:length] if char.isprintable() or char in "\u00a0\u202f")


def _wide_encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return ""
