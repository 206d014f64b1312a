"""PostgreSQL session locks, which the server frees the moment their holder dies."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from django.db import connection

# With no sort, PostgreSQL tries the keys in turn and stops at the first that it gets.
_TAKE_FIRST = "SELECT key FROM unnest(%s::bigint[]) key WHERE pg_try_advisory_lock(key) LIMIT 1"


@contextmanager
def try_lock(name: str) -> Iterator[bool]:
    """Yields whether the lock is ours, without waiting for it."""
    with first_free([name]) as taken:
        yield taken is not None


@contextmanager
def first_free(names: Sequence[str]) -> Iterator[int | None]:
    """Holds the first of these locks that no one else has, and yields its place in the list."""
    keys = [_key(name) for name in names]
    with connection.cursor() as cursor:
        cursor.execute(_TAKE_FIRST, [f"{{{','.join(map(str, keys))}}}"])
        taken = cursor.fetchone()
    if taken is None:
        yield None
        return
    try:
        yield keys.index(taken[0])
    finally:
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_unlock(%s)", taken)


def _key(name: str) -> int:
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest(), signed=True)
