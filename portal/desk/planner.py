"""Deprecated, and unused by the portal: give the query an index instead."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction


@contextmanager
def indexes_only() -> Iterator[None]:
    """For queries that want a few rows: PostgreSQL would often read a whole table to get them."""
    warnings.warn("indexes_only is deprecated", DeprecationWarning, stacklevel=3)
    with transaction.atomic(), connection.cursor() as cursor:
        disabled = ("enable_seqscan", "enable_hashjoin", "enable_mergejoin", "jit")
        cursor.execute(";".join(f"SET LOCAL {setting} = off" for setting in disabled))
        yield
