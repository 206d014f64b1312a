"""What the portal asks of each database connection: a session of its own, and time limits."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import psycopg
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.db import Error, connection

from portal.stack import keepalive

READ_ONLY = "Le serveur PostgreSQL est en lecture seule."
TO_PRIMARY = "Indiquez le primaire dans DATABASE_URL, ou tous les serveurs : @hôte1,hôte2/base."
POOLER_ROUNDS = 5
# A stricter limit that the database's administrator has set stays.
_LIMIT = """
    SELECT set_config(name, %(limit)s::text, false) FROM pg_settings
    WHERE name = 'statement_timeout' AND %(limit)s > 0 AND setting::int NOT BETWEEN 1 AND %(limit)s
"""


class SharedSessions(ImproperlyConfigured):
    problem = (
        "DATABASE_URL passe par un pooler en mode transaction (PgBouncer ?). Les tâches tiennent "
        "des verrous de session, qu’il perd : deux workers prendraient le même envoi à GRDF."
    )
    fix = "Réglez-le sur pool_mode = session, ou connectez le portail directement à PostgreSQL."

    def __init__(self) -> None:
        super().__init__(f"{self.problem} {self.fix}")


@dataclass
class ThisProcess:
    serves_requests: bool = False
    has_checked_pooler: bool = False

    @property
    def statement_seconds(self) -> float:
        if self.serves_requests:
            return settings.WEB_STATEMENT_SECONDS
        return settings.JOB_STATEMENT_SECONDS


process = ThisProcess()


def prepare(connection: Any, **_: Any) -> None:
    """Receives `connection_created`. It uses SET, since poolers refuse start-up options."""
    session: psycopg.Connection[Any] = connection.connection
    try:
        with connection.wrap_database_errors:
            if not process.has_checked_pooler and _is_shared(session, connection):
                raise SharedSessions
            process.has_checked_pooler = True
            # Compiling a query through the access view takes longer than running it.
            wanted = {"jit": "off", **keepalive.for_server(settings.DATABASE_SILENCE_SECONDS)}
            session.execute("; ".join(f"SET {name} = {to}" for name, to in wanted.items()))
            session.execute(_LIMIT, {"limit": round(process.statement_seconds * 1000)})
    except Exception:
        connection.close()
        raise


def _is_shared(session: psycopg.Connection[Any], wrapper: Any) -> bool:
    """Whether a pooler gives two clients one server process, or one client several."""
    if session.info.backend_pid == _server_process(session):
        return False
    with psycopg.connect(**wrapper.get_connection_params(), autocommit=True) as other:
        seen = {(_server_process(session), _server_process(other)) for _ in range(POOLER_ROUNDS)}
    return len(seen) > 1 or any(ours == theirs for ours, theirs in seen)


def _server_process(session: psycopg.Connection[Any]) -> int:
    return session.execute("SELECT pg_backend_pid()").fetchall()[0][0]


def is_read_only() -> bool:
    with connection.cursor() as cursor:
        cursor.execute("SELECT current_setting('transaction_read_only')::bool")
        return cursor.fetchone()[0]


@contextmanager
def without_time_limit() -> Iterator[None]:
    """For work that grows with the whole database: migrations, backups and restores."""
    with connection.cursor() as cursor:
        cursor.execute("SHOW statement_timeout")
        (limit,) = cursor.fetchone()
        cursor.execute("SET statement_timeout = 0")
    session = connection.connection
    try:
        yield
    finally:
        if connection.connection is session:
            with suppress(Error), connection.cursor() as cursor:
                cursor.execute("SELECT set_config('statement_timeout', %s, false)", [limit])
