"""Evenly spaced calls, across every process that shares the database."""

import math
from time import monotonic, sleep
from typing import NamedTuple

from django.db import connection

from portal.errors import TooManyRequests

# Calls leave a few milliseconds after their slot; the slack keeps any one second under the limit.
SLACK = 1.06
# Most of that slack. A call that is later still would crowd those that follow it.
TURN_SECONDS = 0.045
# A machine too busy ever to be on time must still get its calls out.
MOST_EXTRA_TURNS = 2
# A caller wakes this long before its slot, so that even a slow disk commits its journal in time.
HEAD_START_SECONDS = 0.25

# A slot need not outlive a crash, so the answer does not wait for the disk.
_RESERVE = """
    INSERT INTO soap_cadence AS cadence (cle, prochain_creneau)
    VALUES (%(key)s, clock_timestamp() + make_interval(secs => %(gap)s))
    ON CONFLICT (cle) DO UPDATE SET prochain_creneau =
        greatest(cadence.prochain_creneau, clock_timestamp()) + make_interval(secs => %(gap)s)
    WHERE extract(epoch FROM cadence.prochain_creneau - clock_timestamp())::float8 <= %(patience)s
    RETURNING extract(epoch FROM prochain_creneau - clock_timestamp())::float8 - %(gap)s,
        set_config('synchronous_commit', 'off', true)
"""


class Turn(NamedTuple):
    """When a call may leave, on the monotonic clock."""

    starts: float
    lapses: float


def wait_turn(
    key: str, per_second: float, *, patience: float = math.inf, head_start: float = 0
) -> Turn:
    """Reserves the next slot and sleeps until `head_start` before it. A rate of 0 lifts the limit.

    A thread holds one slot at a time, so a newcomer waits for threads, never for their backlog.
    A slot more than `patience` seconds away is refused instead.
    """
    if per_second <= 0:
        return Turn(-math.inf, math.inf)
    gap, asked = SLACK / per_second, monotonic()
    with connection.cursor() as cursor:
        cursor.execute(_RESERVE, {"key": key, "gap": gap, "patience": patience})
        slot = cursor.fetchone()
    if slot is None:
        raise TooManyRequests(
            "Votre organisation a atteint sa part des appels à l’opérateur.",
            retry_after=math.ceil(patience + gap),
        )
    wait = max(slot[0], 0)
    # The database read its clock somewhere between question and answer.
    turn = Turn(monotonic() + wait, asked + wait + TURN_SECONDS)
    sleep(max(wait - head_start, 0))
    return turn


def keep_turn(key: str, per_second: float, turn: Turn) -> None:
    """Call just before sending: sleeps until the turn, or queues again if it has lapsed."""
    if (early := turn.starts - monotonic()) > 0:
        sleep(early)
    for _ in range(MOST_EXTRA_TURNS):
        if monotonic() > turn.lapses:
            turn = wait_turn(key, per_second)
