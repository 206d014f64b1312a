from django.db import migrations

# Each statement of a function sees what was committed while the one before it waited for a lock.
CREATE = """
CREATE FUNCTION mesures_append_runs(
    serie jsonb, since timestamptz, until timestamptz, runs json
) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    wanted mesures_serie := jsonb_populate_record(NULL::mesures_serie, serie);
    held mesures_serie;
BEGIN
    SELECT * INTO held FROM mesures_serie
    WHERE (point_id, type, grandeur, sens, corrigees, pas)
        = (wanted.point_id, wanted.type, wanted.grandeur, wanted.sens, wanted.corrigees, wanted.pas)
    FOR NO KEY UPDATE;
    IF NOT FOUND THEN
        INSERT INTO mesures_serie (point_id, type, grandeur, sens, corrigees, pas, unite)
        VALUES (wanted.point_id, wanted.type, wanted.grandeur, wanted.sens, wanted.corrigees,
            wanted.pas, wanted.unite)
        ON CONFLICT DO NOTHING RETURNING * INTO held;
        IF NOT FOUND THEN
            RETURN false;
        END IF;
    ELSIF held.unite <> wanted.unite OR EXISTS (
        SELECT FROM mesures_troncon WHERE serie_id = held.id AND debut >= since AND debut < until
    ) THEN
        RETURN false;
    END IF;
    INSERT INTO mesures_troncon (serie_id, debut, jour, pas_minutes, minutes_connues, integrale,
        pointe, creux, valeurs, qualites, rangs_qualite)
    SELECT held.id, debut, jour, pas_minutes, minutes_connues, integrale,
        pointe, creux, valeurs, qualites, rangs_qualite
    FROM json_populate_recordset(NULL::mesures_troncon, runs);
    RETURN true;
END $$
"""


class Migration(migrations.Migration):
    """Adds days to a curve that has none of them, or answers false and writes nothing."""

    dependencies = [("mesures", "0013_ledger_summaries")]

    operations = [migrations.RunSQL([CREATE], "DROP FUNCTION mesures_append_runs")]
