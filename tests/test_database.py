from django.db import connection


def test_autovacuum_leaves_every_table_of_the_tests_alone(db):
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT DISTINCT 'autovacuum_enabled=false' = ANY (reloptions) FROM pg_class "
            "WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace"
        )
        assert cursor.fetchall() == [(True,)]
