"""Where the portal runs: data folder, database, broker, processes, static files."""

from typing import Any
from urllib.parse import quote

import dj_database_url
from django.core.exceptions import ImproperlyConfigured

from portal import environment
from portal.stack import folder, postgres
from portal.stack.stage import STAGES, stage_of

_ESCAPES = "Dans le mot de passe, écrivez %2F pour /, %23 pour #, %3F pour ? et %5B pour [."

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
    try:
        parsed = dict(dj_database_url.parse(url))
    except ValueError:
        parsed = {}
    if parsed.get("ENGINE") != "django.db.backends.postgresql" or not parsed["NAME"]:
        raise ImproperlyConfigured(
            "DATABASE_URL doit désigner une base PostgreSQL : postgres://compte:secret@hôte/base. "
            + _ESCAPES
        )
    return parsed


_default = _database(environment.text("DATABASE_URL"))
_default["OPTIONS"] = {"connect_timeout": 10, **_default.get("OPTIONS", {})}
DATABASES = {"default": _default | {"CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}}

CELERY_BROKER_URL = environment.text(
    "CELERY_BROKER_URL", f"folder://localhost{quote(str(DATA_DIR / 'broker'))}"
)
if not CELERY_BROKER_URL.startswith(("folder:", "redis", "amqp", "pyamqp:", "sentinel:")):
    raise ImproperlyConfigured("CELERY_BROKER_URL doit commencer par redis:// ou amqp://.")
if not all(map(environment.is_address, CELERY_BROKER_URL.split(";"))):
    raise ImproperlyConfigured(f"CELERY_BROKER_URL n’est pas une adresse valide. {_ESCAPES}")
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
# A page that queues a job must not hang on a broker that is down.
CELERY_BROKER_TRANSPORT_OPTIONS = {
    "max_retries": 0,
    "socket_connect_timeout": 2,
    "socket_timeout": 5,
}
QUEUE_PREFIX = environment.text("PORTAL_QUEUE_PREFIX", "portail-grd")
CELERY_TASK_IGNORE_RESULT = True
CELERY_TIMEZONE = "Europe/Paris"
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
# After a reconnection Celery would restore its prefetch step by step, and a worker with threads
# can then wait for ever for RabbitMQ to confirm one of those steps.
CELERY_WORKER_ENABLE_PREFETCH_COUNT_REDUCTION = False
# Without a broker's event loop, Celery takes two seconds to see that its prefetch has room again.
CELERY_WORKER_PREFETCH_MULTIPLIER = 0 if CELERY_BROKER_URL.startswith("folder:") else 4

WEB_PROCESSES = environment.integer("PORTAL_WEB_PROCESSES", 2) or 1
WEB_THREADS = environment.integer("PORTAL_WEB_THREADS", 8) or 1
WORKER_THREADS = {
    "interactive": environment.integer("PORTAL_INTERACTIVE_THREADS", 8) or 1,
    "bulk": environment.integer("PORTAL_BULK_THREADS", 4) or 1,
}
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
