"""PostgreSQL session locks, which the server frees the moment their holder dies."""

import hashlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from django.db import connection


@contextmanager
def try_lock(name: str) -> Iterator[bool]:
    """Yields whether the lock is ours, without waiting for it."""
    key = int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest(), signed=True)
    with ExitStack() as held:
        ours = _ask("pg_try_advisory_lock", key)
        if ours:
            held.callback(_ask, "pg_advisory_unlock", key)
        yield ours


def _ask(function: str, key: int) -> bool:
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {function}(%s)", [key])
        return bool(cursor.fetchone()[0])
