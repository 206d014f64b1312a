"""Brings the database to the schema of this version."""

from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from portal.stack import connections

MIGRATION_LOCK = int.from_bytes(b"schema")


def known_migrations() -> set[str]:
    return {".".join(key) for key in MigrationLoader(None).disk_migrations}


def applied_migrations() -> set[str]:
    return {".".join(key) for key in MigrationRecorder(connection).applied_migrations()}


def pending_migrations() -> set[str]:
    return known_migrations() - applied_migrations()


def migrate(*, only_if_pending: bool = False) -> None:
    """Processes that start together take turns."""
    if connections.is_read_only():
        raise ImproperlyConfigured(f"{connections.READ_ONLY} {connections.TO_PRIMARY}")
    try:
        with connections.without_time_limit():
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_lock(%s)", [MIGRATION_LOCK])
            if not only_if_pending or pending_migrations():
                call_command("migrate", interactive=False, verbosity=0, skip_checks=True)
    finally:
        connection.close()
