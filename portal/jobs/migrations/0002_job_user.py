from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("jobs", "0001_initial")]

    operations = [
        migrations.AddIndex(
            model_name="job", index=models.Index(fields=["user", "id"], name="job_user")
        ),
    ]
