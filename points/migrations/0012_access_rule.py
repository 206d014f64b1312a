from importlib import import_module
from pathlib import Path

from django.db import migrations

RULE = (Path(__file__).parent.parent / "sql" / "acces_v1.sql").read_text("utf-8")
UNDO = [
    "DROP VIEW points_acces, points_succession, points_emmenagement",
    "DROP FUNCTION points_depart, appel_sous_autorisation CASCADE",
    import_module("points.migrations.0002_consent_guard").CREATE,
]


class Migration(migrations.Migration):
    dependencies = [("points", "0011_validation_and_conflicts")]

    operations = [migrations.RunSQL([RULE], UNDO)]
