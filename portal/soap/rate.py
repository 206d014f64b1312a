"""Evenly spaced calls, across every process that shares the database."""

import math
from time import sleep

from django.db import connection

from portal.errors import TooManyRequests

# Calls leave a few milliseconds after their slot; the slack keeps any one second under the limit.
SLACK = 1.06

_RESERVE = """
    INSERT INTO soap_cadence AS cadence (cle, prochain_creneau)
    VALUES (%(key)s, clock_timestamp() + make_interval(secs => %(gap)s))
    ON CONFLICT (cle) DO UPDATE SET prochain_creneau =
        greatest(cadence.prochain_creneau, clock_timestamp()) + make_interval(secs => %(gap)s)
    WHERE extract(epoch FROM cadence.prochain_creneau - clock_timestamp())::float8 <= %(patience)s
    RETURNING extract(epoch FROM prochain_creneau - clock_timestamp())::float8 - %(gap)s
"""


def wait_turn(key: str, per_second: float, *, patience: float = math.inf) -> None:
    """Reserves the next slot and sleeps until it. A rate of 0 lifts the limit.

    A thread holds one slot at a time, so a newcomer waits for threads, never for their backlog.
    A slot more than `patience` seconds away is refused instead.
    """
    if per_second <= 0:
        return
    gap = SLACK / per_second
    with connection.cursor() as cursor:
        cursor.execute(_RESERVE, {"key": key, "gap": gap, "patience": patience})
        slot = cursor.fetchone()
    if slot is None:
        raise TooManyRequests(
            "Votre organisation a atteint sa part des appels à l’opérateur.",
            retry_after=math.ceil(patience + gap),
        )
    sleep(max(slot[0], 0))
