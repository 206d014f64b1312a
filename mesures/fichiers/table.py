"""Finds the heading of a CSV or workbook, and names the cells of each row below it."""

import csv
import datetime as dt
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import IO

import openpyxl

from mesures.fichiers import text
from mesures.fichiers.errors import UnknownFlux, UnreadableFile

SEPARATORS = ";\t,|"
LINES_ABOVE_HEADING = 50
LONGEST_LINE = 1 << 20
Row = dict[str, str]

HEADINGS = {
    "prm": "Identifiant PRM, PRM, idPrm, PDL, Identifiant PDL, N° PRM",
    "debut_demande": "Date de début",
    "fin_demande": "Date de fin",
    "grandeur": "Grandeur physique",
    "metier": "Grandeur métier",
    "etape": "Etape métier",
    "unite": "Unité",
    "d": "Horodate, Horodatage, Date, Date de la mesure",
    "v": "Valeur, Quantité, Consommation",
    "n": "Nature, Code nature, Nature de la mesure",
    "p": "Pas",
    "tc": "tc, Type de complétion, Type de correction",
    "iv": "iv, Indice de vraisemblance",
    "ec": "ec, Etat complémentaire",
    "contexte": "Contexte de relève",
    "type_releve": "Type de relève",
    "motif": "Motif de relève, Identifiant motif de relève, idMotifReleve",
    "grille": "Grille, Code grille",
    "libelle_grille": "Libellé grille",
    "calendrier": "Identifiant calendrier, Code calendrier, idCalendrier, Calendrier",
    "libelle_calendrier": "Libellé calendrier",
    "classe": "Identifiant classe temporelle, idClasseTemporelle, Classe temporelle",
    "libelle_classe": "Libellé classe temporelle",
    "cadran": "Cadran, Code cadran",
    "debut": "Début de mesure, Date de début de mesure, dbtMesure",
    "fin": "Fin de mesure, Date de fin de mesure",
    "statut": "Statut, Code statut",
    "libelle_nature": "Libellé nature",
    "libelle_statut": "Libellé statut",
    "creation": "Date de création",
}


def _outline(heading: str) -> str:
    """Without accented letters nor "e", a heading is the same in any encoding, even garbled."""
    spaced = re.sub(r"[\s_’'\-]", " ", heading.lower())
    words = re.sub(r"[^a-z ]", "", spaced).split()
    return "".join(word for word in words if word not in ("de", "du", "d", "la")).replace("e", "")


_FIELDS = {_outline(each): field for field, names in HEADINGS.items() for each in names.split(", ")}


def csv_rows(chunks: Iterator[bytes]) -> Iterator[Row]:
    lines = _lines(chunks)
    for line in itertools.islice(lines, LINES_ABOVE_HEADING):
        for separator in SEPARATORS:
            if len(line) < 10_000 and _fields(next(_split([line], separator), [])):
                return _named(_split(itertools.chain([line], lines), separator))
    raise _no_heading()


def workbook_rows(file: IO[bytes]) -> Iterator[Row]:
    found = False
    for rows in sheets(file):
        top = itertools.islice(rows, LINES_ABOVE_HEADING)
        if heading := next(filter(_fields, top), None):
            found = True
            yield from _named(itertools.chain([heading], rows), may_be_cut=False)
    if not found:
        raise _no_heading()


def _no_heading() -> UnknownFlux:
    return UnknownFlux(
        "ni un JSON d’Enedis, ni un tableau aux colonnes « Identifiant PRM », « Horodate » et "
        "« Valeur »"
    )


def sheets(file: IO[bytes]) -> Iterator[Iterator[list[str]]]:
    # openpyxl has no exception of its own for a damaged workbook.
    damaged = UnreadableFile("Le classeur est illisible : enregistrez-le au format CSV.")

    def rows(sheet: Iterable[tuple[object, ...]]) -> Iterator[list[str]]:
        try:
            for row in sheet:
                yield [_cell_text(value) for value in row]
        except Exception as error:
            raise damaged from error

    try:
        workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
    except Exception as error:
        raise damaged from error
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()
        yield rows(sheet.iter_rows(values_only=True))


def _cell_text(value: object) -> str:
    if isinstance(value, dt.datetime):
        return str((value + dt.timedelta(milliseconds=500)).replace(microsecond=0))
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value:.10f}"
    return "" if value is None else str(value)


def _lines(chunks: Iterator[bytes]) -> Iterator[str]:
    rest = b""
    for chunk in chunks:
        rest += chunk
        end = max(rest.rfind(b"\n"), rest.rfind(b"\r")) + 1
        yield from _decoded(rest[:end])
        if len(rest := rest[end:]) > LONGEST_LINE:
            raise _no_heading()
    yield from _decoded(rest)


def _decoded(lines: bytes) -> list[str]:
    # Files joined end to end carry marks in the middle; DOS ends its own with ^Z.
    return re.findall("[^\r\n]+", re.sub("[\ufeff\x1a\0]", "", text.decode(lines)))


def _rejoined(lines: Iterable[str]) -> Iterator[str]:
    """A quoted cell may hold one line break. So a stray quote spoils its own row, and no more."""
    opened = ""
    for line in lines:
        odd = line.count('"') % 2
        if opened and odd and not re.search("[0-9]{13}", line):
            yield f"{opened} {line}"
            opened = ""
            continue
        if opened:
            yield opened
        opened = line if odd else ""
        if not odd:
            yield line
    if opened:
        yield opened


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    for line in _rejoined(lines):
        if '"' not in line:
            yield line.split(separator)
            continue
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
        # Opened with the wrong separator and saved again, a whole row is one quoted cell.
        yield cells[0].split(separator) if len(cells) == 1 else cells


def _fields(cells: list[str]) -> list[str]:
    """What each column holds, or nothing if this row is no heading."""
    fields = [_FIELDS.get(_outline(cell), "") for cell in cells]
    if not ("prm" in fields and "v" in fields):
        return []
    for field in set(fields) - {""}:
        if len({cell for cell, each in zip(cells, fields, strict=True) if each == field}) > 1 or (
            field in ("prm", "d", "v") and fields.count(field) > 1
        ):
            name = HEADINGS[field].split(", ")[0]
            raise UnreadableFile(f"Deux colonnes tiennent lieu de « {name} » : retirez-en une.")
    return fields if {"d", "debut"} & set(fields) else []


def _named(rows: Iterator[list[str]], *, may_be_cut: bool = True) -> Iterator[Row]:
    """A row with more cells than the heading has them under the name "surplus"."""
    fields = _fields(next(rows))
    narrowest, cut = 0, False
    for cells in rows:
        row = dict(zip(fields, map(_bare, cells), strict=False))
        prm = row.get("prm", "")
        if not prm[:1].isdigit():
            if heading := _fields(cells):
                fields, narrowest = heading, 0
                continue
            if not any(char.isdigit() for char in prm + row.get("d", row.get("debut", ""))):
                continue  # A blank row, a total or a note.
        if len(cells) > len(fields) and any(map(str.strip, cells[len(fields) :])):
            row["surplus"] = "oui"
        cut = len(cells) < min(narrowest, fields.index("v") + 2) and prm.isdigit()
        narrowest = min(narrowest or len(cells), len(cells))
        if row.get("d") or row.get("debut") or (row.get("v") and prm[:1].isdigit()):
            yield row
    if cut and may_be_cut:
        message = "Le fichier est tronqué : sa dernière ligne est coupée. Téléchargez-le à nouveau."
        raise UnreadableFile(message, code="document_tronque")


def _bare(cell: str) -> str:
    """Without what keeps a cell as text in Excel: ="0123" or '0123."""
    cell = cell.strip()
    return cell.strip("=\"' ") if cell[:1] in "=\"'" else cell
