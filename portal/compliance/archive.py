"""A ZIP that is sent as it is written, with the checksum of each file in it."""

import hashlib
import io
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

from django.http import StreamingHttpResponse
from django.utils import timezone
from django.utils.http import content_disposition_header

Member = tuple[str, Iterable[bytes]]
CHECKSUMS = "SHA256SUMS"


class _Pipe(io.RawIOBase):
    def __init__(self) -> None:
        self.pending = bytearray()

    def write(self, data: Any) -> int:
        self.pending += data
        return len(data)

    def drain(self) -> bytes:
        data, self.pending = bytes(self.pending), bytearray()
        return data


def chunks(members: Iterable[Member]) -> Iterator[bytes]:
    """Each member is read to its end before the next is asked for."""
    pipe, checksums = _Pipe(), []
    with zipfile.ZipFile(pipe, "w") as archive:
        for name, content in members:
            digest = hashlib.sha256()
            with archive.open(_entry(name), "w") as member:
                for chunk in content:
                    member.write(chunk)
                    digest.update(chunk)
                    if pipe.pending:
                        yield pipe.drain()
            checksums.append(f"{digest.hexdigest()}  {name}\n")
        archive.writestr(_entry(CHECKSUMS), "".join(checksums))
    yield pipe.drain()


def download(name: str, members: Iterable[Member]) -> StreamingHttpResponse:
    headers = {"Content-Disposition": content_disposition_header(True, f"{name}.zip")}
    return StreamingHttpResponse(chunks(members), content_type="application/zip", headers=headers)


def _entry(name: str) -> zipfile.ZipInfo:
    entry = zipfile.ZipInfo(name, timezone.localtime().timetuple()[:6])
    entry.compress_type = zipfile.ZIP_DEFLATED
    entry.external_attr = 0o644 << 16
    return entry
