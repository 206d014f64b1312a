from django.db import migrations

from points.migrations import _clients


class Migration(migrations.Migration):
    dependencies = [("points", "0007_clients")]

    operations = [migrations.RunPython(_clients.from_autorisations, migrations.RunPython.noop)]
