"""Cuts what a file says of a point down to a period."""

from mesures.fichiers.blocks import Content
from mesures.periode import Periode


def clip(content: Content, periode: Periode) -> int:
    """Counts the values removed. A month or a billed period that begins too early goes whole."""
    start, end = periode.start, periode.end
    removed = 0
    for block in content.blocks:
        runs = [run for run in block.runs if start <= run.debut < end]
        values = [value for value in block.values if value.jour in periode]
        readings = [reading for reading in block.readings if start <= reading.instant < end]
        if (runs, values, readings) != (block.runs, block.values, block.readings):
            removed += block.count
            block.runs, block.values, block.readings = runs, values, readings
            removed -= block.count
    lignes = [ligne for ligne in content.lignes if ligne.debut in periode]
    removed += len(content.lignes) - len(lignes)
    content.lignes = lignes
    return removed


def may_reach_outside(content: Content, periode: Periode) -> bool:
    """A quick look, for curves alone: their runs are in order, and nearly all need no `clip`."""
    start, end = periode.start, periode.end
    return bool(content.lignes) or not all(
        block.runs and start <= block.runs[0].debut and block.runs[-1].debut < end
        for block in content.blocks
    )
