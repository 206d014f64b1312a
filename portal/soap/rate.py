"""Evenly spaced calls, across every process that shares the database."""

import time

from django.db import connection

# Calls leave a few milliseconds after their slot; the slack keeps any one second under the limit.
SLACK = 1.06

_RESERVE = """
    INSERT INTO soap_cadence AS cadence (cle, prochain_creneau)
    VALUES (%(key)s, clock_timestamp() + make_interval(secs => %(gap)s))
    ON CONFLICT (cle) DO UPDATE SET prochain_creneau =
        greatest(cadence.prochain_creneau, clock_timestamp()) + make_interval(secs => %(gap)s)
    RETURNING extract(epoch FROM prochain_creneau - clock_timestamp())::float8 - %(gap)s
"""


def wait_turn(key: str, per_second: float) -> None:
    """Reserves the next slot and sleeps until it. A rate of 0 lifts the limit.

    A thread holds one slot at a time, so a newcomer waits for threads, never for their backlog.
    """
    if per_second <= 0:
        return
    with connection.cursor() as cursor:
        cursor.execute(_RESERVE, {"key": key, "gap": SLACK / per_second})
        (delay,) = cursor.fetchone()
    time.sleep(max(delay, 0))
