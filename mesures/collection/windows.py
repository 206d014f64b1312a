"""Moves a volet's cursor back through its period. Nothing here touches the database."""

import datetime as dt

from mesures.collection import coverage
from mesures.lacunes import Motif
from mesures.models import Volet
from mesures.periode import DAY, Periode
from mesures.regles import WINDOW_DAYS
from mesures.series import TypeMesure
from mesures.sge.query import Block
from portal.soap.errors import OperatorError

# A series whose windows keep failing is dropped rather than asked for week after week.
LOST_IN_A_ROW = 3
# Past that many refused days, as many weeks are tried: the refusal may concern a stretch of time.
WEEK = 7


def following(volet: Volet, complete: set[dt.date]) -> Periode | None:
    """Skips what is complete, and cuts the next window down to what is not."""
    while volet.reste and volet.curseur - DAY in complete:
        volet.curseur -= DAY
        volet.jours_deja_complets += 1
    if not volet.reste:
        return None
    if _refused_in_a_row(volet):
        back = WEEK if volet.echecs >= LOST_IN_A_ROW and not volet.key.mensuelle else 1
        window = Periode(_starts(volet, volet.reste)[-back:][0], volet.curseur)
    elif volet.butoir and volet.butoir in volet.reste:
        starts = _starts(volet, Periode(volet.butoir, volet.curseur))
        window = Periode(starts[len(starts) // 2], volet.curseur)
    else:
        window = next(volet.reste.windows(volet.window_days))
    return window.since(next(day for day in window if day not in complete))


def divisible(volet: Volet, window: Periode) -> bool:
    return len(_starts(volet, window)) > 1


def shorten(volet: Volet, window: Periode) -> bool:
    """After "too long or too old", makes the next windows shorter. False if they cannot be."""
    if not divisible(volet, window):
        return False
    if volet.key.mensuelle:
        volet.butoir = window.debut
    else:
        # Enedis may count a week's last day otherwise, so one day less is tried first.
        whole_week = len(window) == WINDOW_DAYS[volet.type] == WEEK
        volet.jours_par_appel, volet.butoir = WEEK - 1 if whole_week else len(window) // 2, None
    return True


def halve_or_lose(volet: Volet, window: Periode, error: OperatorError) -> None:
    """Seeks by halves the days that Enedis refuses, so that only those are lost."""
    if divisible(volet, window) and not _refused_in_a_row(volet):
        volet.butoir = window.debut
    else:
        lose(volet, window, Motif.REFUS, error)


def _refused_in_a_row(volet: Volet) -> bool:
    return bool(volet.echecs) and volet.lacunes[-1].motif == Motif.REFUS


def with_closing_day(volet: Volet, window: Periode, today: dt.date) -> Periode:
    """Adds a day to the latest window of indexes: the closing index is read on that day."""
    closes = volet.type == TypeMesure.INDEX and window.fin == volet.fin < today
    return Periode(window.debut, window.fin + DAY) if closes else window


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
    if volet.echecs >= LOST_IN_A_ROW * (2 if motif == Motif.REFUS else 1):
        volet.give_up(Motif.INTERROMPU, message="Trop d’échecs de suite pour cette série.")
