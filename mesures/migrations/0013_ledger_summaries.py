from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("mesures", "0012_ledger_days"),
    ]

    operations = [
        migrations.AddField(
            model_name="storedledger",
            name="summaries",
            field=models.BinaryField(default=b""),
        ),
    ]
