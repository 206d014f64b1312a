from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0005_charger_fichiers"),
        ("demandes", "0006_un_numero_par_demande"),
        ("jobs", "0003_droits_and_failed"),
        ("points", "0014_client_type_index"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.RemoveIndex(
            model_name="demande",
            name="demande_rang",
        ),
        migrations.AddField(
            model_name="demande",
            name="rang",
            field=models.GeneratedField(
                db_persist=True,
                expression=models.Case(
                    models.When(models.Q(("consentement_retire_le__isnull", False)), then=0),
                    models.When(models.Q(("etat", "issue_inconnue")), then=1),
                    models.When(
                        models.Q(
                            ("numero_conteste", True),
                            models.Q(("etat", "abandonnee"), _negated=True),
                        ),
                        then=2,
                    ),
                    models.When(models.Q(("etat", "attente_rdv")), then=3),
                    models.When(models.Q(("etat", "rejetee")), then=4),
                    models.When(
                        models.Q(
                            ("etat__in", ["brouillon", "recevable"]),
                            models.Q(("alerte", ""), _negated=True),
                        ),
                        then=5,
                    ),
                    models.When(models.Q(("etat", "non_recevable")), then=6),
                    models.When(
                        models.Q(
                            ("etat__in", ["brouillon", "recevable"]), ("prete_le__isnull", False)
                        ),
                        then=7,
                    ),
                    models.When(etat="recevable", then=9),
                    models.When(models.Q(("etat__in", ["effective", "abandonnee"])), then=11),
                    default=10,
                ),
                output_field=models.IntegerField(),
            ),
        ),
        migrations.AddIndex(
            model_name="demande",
            index=models.Index(fields=["rang", "id"], name="demande_rang"),
        ),
        migrations.AddIndex(
            model_name="demande",
            index=models.Index(fields=["rang", "date_applicable", "id"], name="demande_rang_date"),
        ),
    ]
