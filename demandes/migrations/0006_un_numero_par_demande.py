import django.db.models.functions.text
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("demandes", "0005_reprise_des_demandes")]

    operations = [
        migrations.AddConstraint(
            model_name="demande",
            constraint=models.UniqueConstraint(
                django.db.models.functions.text.Upper("numero"),
                condition=models.Q(
                    models.Q(("numero", ""), _negated=True), ("numero_conteste", False)
                ),
                name="un_numero_par_demande",
            ),
        ),
    ]
