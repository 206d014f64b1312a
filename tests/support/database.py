import pytest
from django.db import connection, transaction
from django.db.backends.postgresql.operations import DatabaseOperations

KEPT = {"django_content_type", "auth_permission", "auth_group", "auth_group_permissions"}


@pytest.fixture(scope="session", autouse=True)
def _flush_past_the_triggers():
    """The journal refuses TRUNCATE, so tables are emptied between tests with triggers off."""

    def sql_flush(self, style, tables, **options):
        return [f"DELETE FROM {self.quote_name(table)}" for table in set(tables) - KEPT]

    def execute_sql_flush(self, statements):
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(";".join(["SET LOCAL session_replication_role = replica", *statements]))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(DatabaseOperations, "sql_flush", sql_flush)
        patch.setattr(DatabaseOperations, "execute_sql_flush", execute_sql_flush)
        yield
