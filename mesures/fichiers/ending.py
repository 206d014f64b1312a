"""Tells from its last bytes whether a file has been written to its end."""

import io
from collections.abc import Iterable
from typing import IO

from mesures.fichiers import cipher, text

ZIP_END_MARK = b"PK\x05\x06"
# A ZIP's last record, with the longest comment.
TAIL = 66_000 // cipher.BLOCK * cipher.BLOCK


def is_cut_short(file: IO[bytes], keys: Iterable[cipher.Key]) -> bool:
    """False when nothing tells, as for a file whose key is missing."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    start = file.read(4096)
    file.seek(max(size - TAIL, 0))
    tail = file.read()
    if start.startswith(cipher.ZIP_MARK):
        return ZIP_END_MARK not in tail
    if opening := next(cipher.openings(start, keys), None):
        # In CBC a block needs only the one before it.
        return bool(size % cipher.BLOCK) or ZIP_END_MARK not in opening.decryptor().update(tail)
    if not text.is_text(start):
        return bool(size % cipher.BLOCK) or size < 2 * cipher.BLOCK
    if b"{" in start[:16]:
        file.seek(0)
        return sum(chunk.count(b"{") - chunk.count(b"}") for chunk in text.chunks(file)) > 0
    last = tail.splitlines(keepends=True)[-2:]
    return not last[-1].endswith((b"\n", b"\r")) and last[-1].count(b";") < last[0].count(b";")
