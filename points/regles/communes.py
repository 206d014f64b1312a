"""Reads La Poste's official file of postcodes, in any of its published layouts."""

import csv
import re
from itertools import islice
from typing import NamedTuple

from django.core.exceptions import ValidationError

from points.regles import adresse

LARGEST_BYTES = 20 * 1024 * 1024
HEADING_WITHIN = 30
_INSEE = re.compile("[0-9][0-9AB][0-9]{3}")
_POSTCODE = re.compile("[0-9]{5}")
_HEADINGS = {
    "insee": ("CODE COMMUNE INSEE", "CODE INSEE"),
    "nom": ("NOM DE LA COMMUNE", "NOM COMMUNE", "NOM COMMUNE POSTAL", "COMMUNE"),
    "code_postal": ("CODE POSTAL",),
    "autre_nom": ("LIGNE 5",),
}


class CommuneRow(NamedTuple):
    code_insee: str
    code_postal: str
    nom: str
    # The commune's own name, or that of a village or former commune within it.
    cle: str


def read(content: bytes) -> list[CommuneRow]:
    if len(content) > LARGEST_BYTES:
        raise ValidationError("Ce fichier dépasse 20 Mio : ce n’est pas celui des codes postaux.")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValidationError("Ce fichier est un classeur ou une archive : chargez-le en CSV.")
    lines = _decoded(content).replace("\0", "").splitlines() or [""]
    top = lines[:HEADING_WITHIN]
    above = next((n for n, line in enumerate(top) if _is_heading(line)), 0)
    reader = csv.reader(lines, delimiter=max(";,\t|", key=lines[above].count))
    try:
        columns = _columns(next(islice(reader, above, None), []))
        rows = [row for cells in reader for row in _rows(cells, columns, reader.line_num)]
    except csv.Error as error:
        raise ValidationError(f"Ligne {reader.line_num} : ce n’est pas du CSV.") from error
    if not rows:
        raise ValidationError("Ce fichier ne contient aucune commune.")
    return list({(row.code_insee, row.code_postal, row.cle): row for row in rows}.values())


def _decoded(content: bytes) -> str:
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return content.decode("utf-16", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def _is_heading(line: str) -> bool:
    words = adresse.postal(line)
    return all(any(name in words for name in _HEADINGS[key]) for key in ("insee", "code_postal"))


def _columns(headings: list[str]) -> dict[str, int]:
    found = [adresse.postal(heading) for heading in headings]
    columns = {
        key: found.index(name)
        for key, names in _HEADINGS.items()
        for name in reversed(names)
        if name in found
    }
    if missing := [_HEADINGS[k][0] for k in ("insee", "nom", "code_postal") if k not in columns]:
        raise ValidationError(
            f"Il manque la colonne « {missing[0].capitalize()} » : chargez la base officielle "
            "des codes postaux de La Poste, en CSV."
        )
    return columns


def _rows(cells: list[str], columns: dict[str, int], number: int) -> list[CommuneRow]:
    cell = {key: cells[at].strip() if at < len(cells) else "" for key, at in columns.items()}
    # A spreadsheet drops the leading zero.
    insee, postcode = (
        code.zfill(5) if len(code) == 4 else code
        for code in (_bare(cell["insee"]), _bare(cell["code_postal"]))
    )
    if not any(map(str.isdigit, insee + postcode)):
        return []  # A blank row, a repeated heading or a note.
    if not (_INSEE.fullmatch(insee) and _POSTCODE.fullmatch(postcode) and cell["nom"]):
        raise ValidationError(f"Ligne {number} : code INSEE, code postal ou nom incorrect.")
    names = filter(None, (cell["nom"], cell.get("autre_nom")))
    return [
        CommuneRow(insee, postcode, cell["nom"][:80], adresse.town_key(name)[:80]) for name in names
    ]


def _bare(code: str) -> str:
    """Without what a spreadsheet adds to a number, or to keep it as text."""
    return re.sub(r"""[.,]00?$|[\s="']""", "", code).upper()
