"""Tells JSON from CSV by content, and gives either as parts."""

import itertools
import re
from collections.abc import Iterable, Iterator

from mesures.fichiers import csv_parts, json_parts, table, text
from mesures.fichiers.archive import Member
from mesures.fichiers.errors import UnknownFlux
from mesures.fichiers.json_parts import Part
from mesures.fichiers.publication import Publication

_PRM = re.compile(rb"(?<![0-9])[0-9]{13,14}(?![0-9])")


def parts(member: Member, publication: Publication, prm_hint: str = "") -> Iterator[Part]:
    """`publication` is complete once the last part has been given."""
    if member.is_workbook:
        return csv_parts.parts(table.workbook_rows(member.stream), publication, prm_hint)
    chunks = text.chunks(member.stream)
    first = next(chunks, b"")
    chunks = itertools.chain([first], chunks)
    match first.lstrip()[:1]:
        case b"{" | b"[":
            return json_parts.parts(chunks, publication)
        case b"<":
            raise UnknownFlux("ce document est en XML, comme les anciens flux R50, R151 ou R171")
    return csv_parts.parts(table.csv_rows(chunks), publication, prm_hint)


def prms_named(members: Iterable[Member]) -> set[str]:
    """Whatever looks like a PRM in a file that was not understood, for erasure to find it."""
    found: set[bytes] = set()
    for member in members:
        if member.is_workbook:
            cells = (cell for sheet in table.sheets(member.stream) for row in sheet for cell in row)
            found.update(prm for cell in cells for prm in _PRM.findall(cell.encode()))
            continue
        tail = b""
        for chunk in text.chunks(member.stream):
            found.update(_PRM.findall(tail + chunk))
            tail = chunk[-15:]
    return {prm.decode().zfill(14) for prm in found}
