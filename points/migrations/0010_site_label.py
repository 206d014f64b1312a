from django.db import migrations, models


def rename_permissions(apps, schema_editor):
    """A right that was granted on the old name is kept."""
    rights = apps.get_model("auth", "Permission").objects.filter(content_type__app_label="points")
    for verb in ("add", "change", "delete", "view"):
        rights.filter(codename=f"{verb}_releve").update(codename=f"{verb}_caracteristiquesreleve")


class Migration(migrations.Migration):
    dependencies = [
        ("auth", "0012_alter_user_first_name_max_length"),
        ("points", "0009_client_required"),
    ]

    operations = [
        migrations.RenameModel("Releve", "CaracteristiquesReleve"),
        migrations.AddField(
            model_name="portefeuille",
            name="libelle",
            field=models.CharField(
                blank=True, db_default="", default="", max_length=200, verbose_name="site"
            ),
        ),
        migrations.RunPython(rename_permissions, migrations.RunPython.noop),
    ]
