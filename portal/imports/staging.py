"""From a file to a lot's rows, and from a row as it was read to the cells that are checked."""

import json
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import IO

from django.db import connection

from portal.imports.models import Ligne, Lot, Morceau
from portal.imports.reading import limits, table
from portal.imports.reading.cells import Column
from portal.imports.reading.workbook import require_sane_size
from portal.ui import french

# About 5,000 rows, or half a second of reading.
LARGE_WORKBOOK_BYTES = 150 * 1024
ANALYSED_FROM_ROWS = 500
# These describe the common customer, so they must not be lent to a row that names another.
_OF_THE_CLIENT = ("client_siret", "signataire", "client_choisi")


def is_large_workbook(file: IO[bytes]) -> bool:
    size = file.seek(0, 2)
    file.seek(0)
    return size > LARGE_WORKBOOK_BYTES and file.read(2) == b"PK"


def set_aside(lot: Lot, file: IO[bytes]) -> None:
    """Keeps a workbook in the database, since the worker may be on another machine."""
    require_sane_size(file)
    file.seek(0)
    while piece := file.read(limits.MEGABYTE // 8):
        Morceau.objects.create(lot=lot, octets=piece)


@contextmanager
def set_aside_file(lot: Lot) -> Iterator[IO[bytes]]:
    with tempfile.TemporaryFile() as file:
        for piece in lot.morceaux.order_by("pk").values_list("octets", flat=True).iterator(1):
            file.write(piece)
        yield file


def stage(lot: Lot, file: IO[bytes], columns: Sequence[Column]) -> None:
    """Copies the table's rows into the lot, and saves it."""
    found = table.Table(file, columns)
    lot.titres, lot.cles, lot.avis = found.header.titles, found.header.keys, found.notices
    lot.colonnes = [*found.header.known, *lot.communes]
    fields = "lot_id, numero, cellules, brut, decalee, erreurs"
    with connection.cursor() as cursor:
        with cursor.copy(f"COPY {Ligne._meta.db_table} ({fields}) FROM STDIN") as copy:
            for row in found.rows():
                cells, raw = json.dumps(_completed(row.cells, lot.communes)), json.dumps(row.raw)
                copy.write_row((lot.pk, row.number, cells, raw, bool(row.error), "[]"))
                lot.total += 1
        if lot.total > ANALYSED_FROM_ROWS:
            # Without fresh statistics, each batch would read the whole lot.
            cursor.execute(f"ANALYZE {Ligne._meta.db_table} (lot_id, numero, sort)")
    lot.save()


def own_cells(lot: Lot, ligne: Ligne) -> dict[str, str]:
    """What the file says of a row, with the user's corrections."""
    typed = table.by_key(lot.cles, ligne.brut or ()) | ligne.corrections
    return {key: cell for key, cell in typed.items() if cell}


def cells_of(lot: Lot, ligne: Ligne) -> dict[str, str]:
    """`own_cells`, with the lot's common values where they are empty."""
    return _completed(own_cells(lot, ligne), lot.communes)


def _completed(cells: dict[str, str], communes: Mapping[str, str]) -> dict[str, str]:
    completed = {**communes, **cells}
    common = communes.get("client_nom")
    if common and french.fold(common) != french.fold(completed["client_nom"]):
        for key in set(_OF_THE_CLIENT) - set(cells):
            completed.pop(key, None)
    return completed
