from django.db import migrations

KEY = """
    ALTER TABLE mesures_valeur DROP CONSTRAINT mesures_valeur_pkey,
    ADD CONSTRAINT mesures_valeur_pkey PRIMARY KEY (serie_id, jour)
"""


class Migration(migrations.Migration):
    """Django cannot declare a primary key that also carries columns."""

    dependencies = [("mesures", "0002_collectes")]

    operations = [migrations.RunSQL(f"{KEY} INCLUDE (valeur, instant)", KEY)]
