import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("points", "0008_derive_clients")]

    operations = [
        migrations.AlterField(
            model_name="autorisation",
            name="client",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="autorisations",
                to="points.client",
                verbose_name="fiche client",
            ),
        ),
        # An authorisation and its customer belong to one organisation.
        migrations.RunSQL(
            """
            ALTER TABLE points_autorisation ADD CONSTRAINT autorisation_client_organisation
            FOREIGN KEY (organisation_id, client_id) REFERENCES points_client (organisation_id, id)
            """,
            "ALTER TABLE points_autorisation DROP CONSTRAINT autorisation_client_organisation",
        ),
    ]
