"""Moves a volet's cursor back through its period. Nothing here touches the database."""

import datetime as dt

from mesures.collection import coverage
from mesures.lacunes import Motif
from mesures.models import Volet
from mesures.periode import DAY, Periode
from mesures.regles import WINDOW_DAYS
from mesures.sge.query import Block
from portal.soap.errors import OperatorError

# A series whose windows keep failing is dropped rather than asked for week after week.
LOST_IN_A_ROW = 3


def following(volet: Volet, complete: set[dt.date]) -> Periode | None:
    """Skips what is complete, and cuts the next window down to what is not."""
    while volet.reste and volet.curseur - DAY in complete:
        volet.curseur -= DAY
        volet.jours_deja_complets += 1
    if not volet.reste:
        return None
    if volet.butoir and volet.butoir in volet.reste:
        starts = _starts(volet, Periode(volet.butoir, volet.curseur))
        window = Periode(starts[len(starts) // 2], volet.curseur)
    else:
        window = next(volet.reste.windows(WINDOW_DAYS[volet.type]))
    return window.since(next(day for day in window if day not in complete))


def divisible(volet: Volet, window: Periode) -> bool:
    return len(_starts(volet, window)) > 1


def _starts(volet: Volet, periode: Periode) -> list[dt.date]:
    """Where a window may start. A month is never cut: each part would claim its peak."""
    monthly = volet.key.mensuelle
    return [day for day in periode if day == periode.debut or day.day == 1 or not monthly]


def account(volet: Volet, window: Periode, blocks: list[Block], complete: set[dt.date]) -> None:
    received = coverage.received_days(blocks)
    wanted = [day for day in window if day not in complete]
    volet.valeurs_recues += sum(block.count for block in blocks)
    volet.jours_obtenus += sum(day in received for day in wanted)
    volet.jours_deja_complets += len(window) - len(wanted)
    for motif, state in ((Motif.VIDE, None), (Motif.INCOMPLET, False)):
        for span in Periode.spanning(day for day in wanted if received.get(day) is state):
            volet.note(span, motif)
    volet.curseur, volet.echecs = window.debut, 0


def lose(volet: Volet, window: Periode, motif: Motif, error: OperatorError) -> None:
    volet.note(window, motif, error.operator_code, error.message)
    volet.curseur = window.debut
    volet.echecs += 1
    if volet.echecs >= LOST_IN_A_ROW:
        volet.give_up(Motif.INTERROMPU, message="Trop d’échecs de suite pour cette série.")
