"""Where the portal runs: data folder, database, processes, static files."""

from typing import Any

from portal import environment
from portal.stack import database_url, folder, keepalive, postgres
from portal.stack.stage import STAGES, stage_of

DATA_DIR = folder.data_dir()
SECRET_KEY = environment.text("PORTAL_SECRET_KEY") or folder.stored_secret(DATA_DIR / "secret-key")

_operators = [environment.text("SGE_URL"), environment.text("OMEGA_URL")]
ENVIRONMENT = environment.choice("PORTAL_ENVIRONMENT", STAGES, stage_of(_operators))


def _database(url: str) -> dict[str, Any]:
    if not url:
        return {
            "ENGINE": "portal.stack.backend",
            "HOST": str(postgres.embedded(DATA_DIR).host),
            "PORT": postgres.PORT,
            "NAME": postgres.DATABASE,
            "USER": postgres.USER,
        }
    return database_url.parse(url)


DATABASE_SILENCE_SECONDS = environment.integer("PORTAL_DB_SILENCE_SECONDS", 60, zero=False)
WEB_STATEMENT_SECONDS = environment.number("PORTAL_WEB_STATEMENT_SECONDS", 30)
JOB_STATEMENT_SECONDS = environment.number("PORTAL_JOB_STATEMENT_SECONDS", 900)

_default = _database(environment.text("DATABASE_URL"))
_default["OPTIONS"] = {
    "connect_timeout": 10,
    **keepalive.for_client(DATABASE_SILENCE_SECONDS),
    **_default.get("OPTIONS", {}),
}
DATABASES = {"default": _default | {"CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}}

# More than the cores: two pages in one process take turns, even while a core is idle.
WEB_PROCESSES = environment.integer("PORTAL_WEB_PROCESSES", 4) or 1
WEB_THREADS = environment.integer("PORTAL_WEB_THREADS", 6) or 1
WORKER_THREADS = {
    "interactive": environment.integer("PORTAL_INTERACTIVE_THREADS", 8) or 1,
    "bulk": environment.integer("PORTAL_BULK_THREADS", 4) or 1,
}
# Longer than a balancer keeps an idle connection, or it sends requests into closing ones.
KEEPALIVE_SECONDS = environment.integer("PORTAL_KEEPALIVE_SECONDS", 75)
STOP_SECONDS = environment.integer("PORTAL_STOP_SECONDS", 10)
METRICS_TOKEN = environment.text("PORTAL_METRICS_TOKEN")

STATIC_URL = "/static/"
# `portal web` sets this and collects the files. Anything else serves them from their sources.
if environment.flag("PORTAL_COLLECTED_STATIC"):
    STATIC_ROOT = DATA_DIR / "static"
    STORAGES = {
        "default": {"BACKEND": "django.core.files.storage.FileSystemStorage"},
        "staticfiles": {"BACKEND": "portal.stack.static.Storage"},
    }
else:
    WHITENOISE_USE_FINDERS = True
