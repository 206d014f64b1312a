"""Evenly spaced calls, across every process that shares the database."""

import math
from time import monotonic, sleep

from django.db import connection

from portal.errors import TooManyRequests

# Calls leave a few milliseconds after their slot; the slack keeps any one second under the limit.
SLACK = 1.06
# Most of that slack. A call that is later still would crowd those that follow it.
TURN_SECONDS = 0.045
# A machine too busy ever to be on time must still get its calls out.
MOST_EXTRA_TURNS = 2

_RESERVE = """
    INSERT INTO soap_cadence AS cadence (cle, prochain_creneau)
    VALUES (%(key)s, clock_timestamp() + make_interval(secs => %(gap)s))
    ON CONFLICT (cle) DO UPDATE SET prochain_creneau =
        greatest(cadence.prochain_creneau, clock_timestamp()) + make_interval(secs => %(gap)s)
    WHERE extract(epoch FROM cadence.prochain_creneau - clock_timestamp())::float8 <= %(patience)s
    RETURNING extract(epoch FROM prochain_creneau - clock_timestamp())::float8 - %(gap)s
"""


def wait_turn(key: str, per_second: float, *, patience: float = math.inf) -> float:
    """Reserves the next slot and sleeps until it. A rate of 0 lifts the limit.

    A thread holds one slot at a time, so a newcomer waits for threads, never for their backlog.
    A slot more than `patience` seconds away is refused instead. Returns when the turn lapses.
    """
    if per_second <= 0:
        return math.inf
    gap, asked = SLACK / per_second, monotonic()
    with connection.cursor() as cursor:
        cursor.execute(_RESERVE, {"key": key, "gap": gap, "patience": patience})
        slot = cursor.fetchone()
    if slot is None:
        raise TooManyRequests(
            "Votre organisation a atteint sa part des appels à l’opérateur.",
            retry_after=math.ceil(patience + gap),
        )
    sleep(wait := max(slot[0], 0))
    return asked + wait + TURN_SECONDS


def keep_turn(key: str, per_second: float, lapses: float) -> None:
    """Call just before sending: queues again if the turn has lapsed, say on a slow commit."""
    for _ in range(MOST_EXTRA_TURNS):
        if monotonic() > lapses:
            lapses = wait_turn(key, per_second)
