"""Where data lives: folder, database, broker, static files."""

from pathlib import Path

import dj_database_url

from portal import environment

DATA_DIR = Path(environment.text("PORTAL_DATA_DIR", ".data")).resolve()
SECRET_KEY = environment.text("PORTAL_SECRET_KEY")

DATABASES = {
    "default": dj_database_url.parse(
        environment.text("DATABASE_URL", "postgres:///portal"),
        conn_max_age=600,
        conn_health_checks=True,
    )
}

CELERY_BROKER_URL = environment.text("CELERY_BROKER_URL")
CELERY_TASK_IGNORE_RESULT = True
CELERY_TIMEZONE = "Europe/Paris"

STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True
