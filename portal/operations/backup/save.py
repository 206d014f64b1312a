"""Writes a backup from one snapshot, while the portal keeps running."""

import os
import tempfile
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from django.conf import settings
from django.db import connection, transaction
from django.utils import timezone

from portal.audit import chain, journal
from portal.encryption import Secret
from portal.operations.backup.archive import (
    KEY_WITNESS,
    Manifest,
    columns_by_table,
    copy_statement,
    member,
)
from portal.stack import folder, schema

# Sessions would let a reader of the backup log in; the others describe a moment that has passed.
TRANSIENT = {
    "django_session",
    "accounts_cache",
    "operations_processus",
    "operations_timeline",
    "soap_cadence",
}


def save(file: Path) -> Manifest:
    """The file appears whole or not at all, readable by its owner only."""
    descriptor, name = tempfile.mkstemp(dir=file.parent, prefix=f".{file.name}.")
    try:
        with os.fdopen(descriptor, "wb") as draft:
            journal.record("sauvegarde.creee", user=None)
            chain.seal()
            with ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=1) as archive:
                manifest = _write(archive)
            draft.flush()
            os.fsync(descriptor)
        # Not a link: network shares and USB disks often have none.
        Path(name).rename(file)
    finally:
        Path(name).unlink(missing_ok=True)
    return manifest


@transaction.atomic(durable=True)
def _write(archive: ZipFile) -> Manifest:
    with connection.cursor() as cursor:
        cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        cursor.execute("SET LOCAL DateStyle = ISO; SET LOCAL statement_timeout = 0")
        # A slow disk on our side would otherwise look to the server like a vanished machine.
        cursor.execute("SET LOCAL tcp_user_timeout = 0")
        columns = {t: names for t, names in columns_by_table(cursor).items() if t not in TRANSIENT}
        rows = {table: _write_table(archive, cursor, table, columns[table]) for table in columns}
        cursor.execute(
            "SELECT sequencename, last_value FROM pg_sequences WHERE last_value IS NOT NULL"
            " AND schemaname = current_schema() AND sequencename <> 'django_migrations_id_seq'"
        )
        sequences = dict(cursor.fetchall())
    manifest = Manifest(
        created=timezone.now().isoformat(timespec="seconds"),
        is_demo=folder.is_demo(settings.DATA_DIR),
        migrations=sorted(schema.applied_migrations()),
        columns=columns,
        rows=rows,
        sequences=sequences,
        journal_head=str(chain.head()),
        key_witness=Secret.seal(KEY_WITNESS).token,
    )
    manifest.write(archive)
    return manifest


def _write_table(archive: ZipFile, cursor: Any, table: str, columns: list[str]) -> int:
    statement = copy_statement(table, columns, "TO STDOUT")
    with archive.open(member(table), "w", force_zip64=True) as out, cursor.copy(statement) as copy:
        for row in copy:
            out.write(row)
    return cursor.rowcount
