from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("mesures", "0011_services_publies"),
    ]

    operations = [
        migrations.AddField(
            model_name="storedledger",
            name="days",
            field=models.BinaryField(default=b""),
        ),
    ]
