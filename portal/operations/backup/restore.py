"""Loads a backup into an unused database, then brings it to this version."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import psycopg
from django.conf import settings
from django.core.management import CommandError
from django.db import IntegrityError, connection, transaction
from django.db.migrations.executor import MigrationExecutor

from portal.accounts.models import User
from portal.audit import journal
from portal.audit.models import Evenement
from portal.operations.backup.archive import (
    FORMAT,
    Manifest,
    columns_by_table,
    copy_statement,
    member,
)
from portal.operations.models import Processus
from portal.stack import connections, folder, schema

ELSEWHERE = "Restaurez dans une base neuve (DATABASE_URL) ou un dossier neuf (PORTAL_DATA_DIR)."

# COPY raises psycopg's own errors, and a foreign key Django's.
_DAMAGE = (
    BadZipFile,
    zlib.error,
    EOFError,
    psycopg.DataError,
    psycopg.IntegrityError,
    IntegrityError,
)

_GUARDS = """
    SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname),
        format('ALTER TABLE %s ADD CONSTRAINT %I %s',
            conrelid::regclass, conname, pg_get_constraintdef(oid))
    FROM pg_constraint WHERE contype = 'f' AND connamespace = current_schema()::regnamespace
    UNION ALL
    SELECT format('ALTER TABLE %s DISABLE TRIGGER %I', tgrelid::regclass, tgname),
        format('ALTER TABLE %s ENABLE %s TRIGGER %I',
            tgrelid::regclass, CASE tgenabled WHEN 'A' THEN 'ALWAYS' END, tgname)
    FROM pg_trigger JOIN pg_class ON pg_class.oid = tgrelid
    WHERE NOT tgisinternal AND tgenabled IN ('O', 'A')
        AND relnamespace = current_schema()::regnamespace
"""


def restore(file: Path) -> tuple[Manifest, list[str]]:
    """Loads all the rows or none, and never replaces data. Lists the tables that it left out:
    those that someone added to the portal's database."""
    try:
        with ZipFile(file) as archive, connections.without_time_limit():
            manifest = _manifest(archive)
            _require_unused(manifest)
            _build_schema(manifest)
            foreign = _load(archive, manifest)
    except _DAMAGE as error:
        raise CommandError(f"{file} est abîmé, ou n’est pas une sauvegarde du portail.") from error
    schema.migrate()
    journal.record("sauvegarde.restauree", user=None, details={"du": manifest.created})
    return manifest, foreign


def _manifest(archive: ZipFile) -> Manifest:
    try:
        manifest = Manifest.read(archive)
        corrupt = archive.testzip()
    # zipfile takes a damaged header for encryption or an unknown compression: RuntimeError.
    except (KeyError, TypeError, ValueError, RuntimeError) as error:
        raise BadZipFile from error
    if corrupt or not {*map(member, manifest.rows)} <= {*archive.namelist()}:
        raise BadZipFile
    if manifest.format != FORMAT or not {*manifest.migrations} <= schema.known_migrations():
        raise CommandError("Cette sauvegarde vient d’une version plus récente du portail.")
    if manifest.is_demo and not folder.is_demo(settings.DATA_DIR):
        raise CommandError("Cette sauvegarde contient la démonstration et ses mots de passe.")
    return manifest


def _require_unused(manifest: Manifest) -> None:
    tables = connection.introspection.table_names()
    for model in (User, Evenement):
        if model._meta.db_table in tables and model._base_manager.exists():
            raise CommandError(f"Cette base contient déjà des données. {ELSEWHERE}")
    if Processus._meta.db_table in tables and Processus.objects.alive().exists():
        raise CommandError("Des workers tournent sur cette base : arrêtez d’abord le portail.")
    if not schema.applied_migrations() <= {*manifest.migrations}:
        raise CommandError(f"Cette base a un schéma plus récent que la sauvegarde. {ELSEWHERE}")


def _build_schema(manifest: Manifest) -> None:
    executor = MigrationExecutor(connection)
    graph = executor.loader.graph
    wanted = {*manifest.migrations} - schema.applied_migrations()
    in_order = executor.migration_plan(graph.leaf_nodes(), clean_start=True)
    executor.migrate([], plan=[step for step in in_order if str(step[0]) in wanted])


@transaction.atomic
def _load(archive: ZipFile, manifest: Manifest) -> list[str]:
    with connection.cursor() as cursor, _guards_lifted(cursor):
        present = columns_by_table(cursor)
        for table, columns in manifest.columns.items():
            if table not in present:
                continue
            cursor.execute(f"TRUNCATE {connection.ops.quote_name(table)}")
            statement = copy_statement(table, columns, "FROM STDIN")
            with archive.open(member(table)) as rows, cursor.copy(statement) as copy:
                while block := rows.read(1 << 20):
                    copy.write(block)
            if cursor.rowcount != manifest.rows[table]:
                raise BadZipFile
        for sequence, value in manifest.sequences.items():
            cursor.execute("SELECT setval(to_regclass(quote_ident(%s)), %s)", [sequence, value])
        cursor.execute("ANALYZE")
    return sorted(manifest.columns.keys() - present.keys())


@contextmanager
def _guards_lifted(cursor: Any) -> Iterator[None]:
    """Triggers would judge old rows by today's date. Foreign keys are checked as they return."""
    cursor.execute(_GUARDS)
    guards = cursor.fetchall()
    for lift, _ in guards:
        cursor.execute(lift)
    yield
    for _, put_back in guards:
        cursor.execute(put_back)
