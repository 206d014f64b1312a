"""Enedis's two ways to encrypt a ZIP: AES-CBC with a fixed IV, or with the IV in front."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import IO

from cryptography.hazmat.primitives import padding
from cryptography.hazmat.primitives.ciphers import Cipher, CipherContext, algorithms, modes

from mesures.fichiers.errors import Damaged

ZIP_MARK = b"PK\x03\x04"
BLOCK = 16
CHUNK = 1 << 20


@dataclass(frozen=True)
class Key:
    secret: bytes = field(repr=False)
    iv: bytes | None = field(default=None, repr=False)

    @classmethod
    def parse(cls, text: str) -> "Key":
        """From `KEY` or `KEY:IV`, in hexadecimal."""
        secret, _, iv = re.sub(r"\s", "", text).partition(":")
        return cls(bytes.fromhex(secret), bytes.fromhex(iv) or None)


@dataclass(frozen=True)
class Opening:
    """A key and IV under which a file starts as a ZIP does, and where its ciphertext begins."""

    secret: bytes = field(repr=False)
    iv: bytes = field(repr=False)
    offset: int

    def decryptor(self) -> CipherContext:
        return Cipher(algorithms.AES(self.secret), modes.CBC(self.iv)).decryptor()


def openings(start: bytes, keys: Iterable[Key]) -> Iterator[Opening]:
    """Tries each key both ways on the first block alone, so that a wrong key is told at once."""
    for key in keys:
        for iv, offset in ((key.iv, 0), (start[:BLOCK], BLOCK)):
            if iv and len(start) >= offset + BLOCK:
                opening = Opening(key.secret, iv, offset)
                if opening.decryptor().update(start[offset : offset + BLOCK]).startswith(ZIP_MARK):
                    yield opening


def decrypt(source: IO[bytes], opening: Opening, target: IO[bytes]) -> None:
    decryptor, unpadder = opening.decryptor(), padding.PKCS7(8 * BLOCK).unpadder()
    source.seek(opening.offset)
    while chunk := source.read(CHUNK):
        target.write(unpadder.update(decryptor.update(chunk)))
    try:
        target.write(unpadder.update(decryptor.finalize()) + unpadder.finalize())
    except ValueError:
        raise Damaged from None
    target.seek(0)
