"""Each organisation's allowance of requests, counted in PostgreSQL for all web processes."""

import math

from django.conf import settings
from django.db import connection

from portal.errors import TooManyRequests

_COUNT = """
    INSERT INTO api_quota AS quota (organisation_id, debut, requetes)
    VALUES (%s, statement_timestamp(), 1)
    ON CONFLICT (organisation_id) DO UPDATE SET
        requetes = CASE WHEN quota.debut + interval '1 minute' > excluded.debut
            THEN quota.requetes + 1 ELSE 1 END,
        debut = CASE WHEN quota.debut + interval '1 minute' > excluded.debut
            THEN quota.debut ELSE excluded.debut END
    RETURNING requetes, 60 - extract(epoch FROM statement_timestamp() - debut)
"""


def spend(organisation_id: int) -> None:
    limit = settings.API_RATE_PER_MINUTE
    if not limit:
        return
    with connection.cursor() as cursor:
        cursor.execute(_COUNT, [organisation_id])
        count, seconds_left = cursor.fetchone()
    if count > limit:
        raise TooManyRequests(
            f"Votre organisation a dépassé {limit} requêtes par minute.",
            retry_after=max(1, math.ceil(seconds_left)),
        )
