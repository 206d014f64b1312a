"""A backup: a ZIP of each table in COPY's text format, and a manifest.

The schema is not dumped but named by its migrations. So a backup moves between any two
PostgreSQL versions, the embedded one included, and needs no client tools on the machine.
"""

import json
from dataclasses import asdict, dataclass
from typing import Any
from zipfile import ZipFile

from psycopg import sql

FORMAT = 1
MANIFEST = "manifest.json"
KEY_WITNESS = "portail-grd"


@dataclass(frozen=True)
class Manifest:
    created: str
    is_demo: bool
    migrations: list[str]
    columns: dict[str, list[str]]
    rows: dict[str, int]
    sequences: dict[str, int]
    journal_head: str
    # Encrypted as the secrets in the tables are: tells whether a restore has their key.
    key_witness: str
    format: int = FORMAT

    def write(self, archive: ZipFile) -> None:
        archive.writestr(MANIFEST, json.dumps(asdict(self), indent=1))

    @classmethod
    def read(cls, archive: ZipFile) -> "Manifest":
        return cls(**json.loads(archive.read(MANIFEST)))


def member(table: str) -> str:
    return f"tables/{table}.tsv"


def copy_statement(table: str, columns: list[str], direction: str) -> sql.Composed:
    names = sql.SQL(", ").join(map(sql.Identifier, columns))
    return sql.SQL("COPY {} ({}) {}").format(sql.Identifier(table), names, sql.SQL(direction))


def columns_by_table(cursor: Any) -> dict[str, list[str]]:
    """Every table of the portal's schema, with the columns that can be written."""
    cursor.execute(
        """
        SELECT relname, array_agg(attname::text ORDER BY attnum)
        FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
        WHERE relkind = 'r' AND relnamespace = current_schema()::regnamespace
            AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
            AND relname <> 'django_migrations'
        GROUP BY relname ORDER BY relname
        """
    )
    return dict(cursor.fetchall())
