from django.db import migrations

COUNTS = "serie.grandeur IN ('PA', 'EA') OR serie.type = 'PMAX'"
BY_SERIE = f"""
    SELECT serie.point_id, serie.type, days.debut
    FROM (SELECT serie_id, min(jour) AS debut FROM {{rows}} GROUP BY serie_id) AS days
    JOIN mesures_serie AS serie ON serie.id = days.serie_id WHERE {COUNTS}
"""
CHANGES = {
    "mesures_troncon": BY_SERIE,
    "mesures_valeur": BY_SERIE,
    "mesures_releve": f"""
        SELECT serie.point_id, serie.type, (min(days.debut) AT TIME ZONE 'Europe/Paris')::date
        FROM (SELECT cadran_id, min(instant) AS debut FROM {{rows}} GROUP BY cadran_id) AS days
        JOIN mesures_cadran AS cadran ON cadran.id = days.cadran_id
        JOIN mesures_serie AS serie ON serie.id = cadran.serie_id WHERE {COUNTS}
        GROUP BY serie.point_id, serie.type
    """,
    "mesures_periodefacturee": """
        SELECT point_id, 'FACTURATION', min(debut) FROM {rows} GROUP BY point_id
    """,
}
NOTE = "INSERT INTO mesures_ledgerchange (point_id, type, debut) "
EVENTS = {"insert": "NEW", "update": "NEW", "delete": "OLD"}


def watch(table: str, changes: str) -> migrations.RunSQL:
    function = f"{table}_note_change"
    return migrations.RunSQL(
        [
            f"CREATE FUNCTION {function}() RETURNS trigger LANGUAGE plpgsql AS $$ "
            f"BEGIN {NOTE} {changes.format(rows='changed')}; RETURN NULL; END $$",
            *(
                f"CREATE TRIGGER ledger_{event} AFTER {event} ON {table} "
                f"REFERENCING {side} TABLE AS changed "
                f"FOR EACH STATEMENT EXECUTE FUNCTION {function}()"
                for event, side in EVENTS.items()
            ),
            NOTE + changes.format(rows=table),
        ],
        f"DROP FUNCTION {function} CASCADE",
    )


class Migration(migrations.Migration):
    """Has every write of measures noted for the ledger, and notes all that is already stored."""

    dependencies = [("mesures", "0006_ledger")]

    operations = [watch(table, changes) for table, changes in CHANGES.items()]
