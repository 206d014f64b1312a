"""The broker, and how Celery uses it."""

from typing import Any
from urllib.parse import quote

from django.core.exceptions import ImproperlyConfigured

from portal import environment
from portal.stack import broker_url, database_url, folder

CELERY_BROKER_URL = environment.text(
    "CELERY_BROKER_URL", f"folder://localhost{quote(str(folder.data_dir() / 'broker'))}"
)
if not CELERY_BROKER_URL.startswith(("folder:", "redis", "amqp", "pyamqp:", "sentinel:")):
    raise ImproperlyConfigured("CELERY_BROKER_URL doit commencer par redis:// ou amqp://.")
_servers = broker_url.servers(CELERY_BROKER_URL)
if not all(map(environment.is_address, _servers)):
    raise ImproperlyConfigured(
        f"CELERY_BROKER_URL n’est pas une adresse valide. {database_url.ESCAPES}"
    )

if _amqp_tls := broker_url.amqp_tls(_servers[0]):
    CELERY_BROKER_USE_SSL = _amqp_tls
    _servers = [broker_url.without_tls_options(url) for url in _servers]
if ";".join(_servers) != CELERY_BROKER_URL:
    # Celery would take the variable as it is written over its `broker_url` setting.
    CELERY_BROKER_READ_URL = CELERY_BROKER_WRITE_URL = ";".join(_servers)

CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
# A page that queues a job must not hang on a broker that is down: one try for each server.
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any] = {
    "max_retries": 0 if CELERY_BROKER_URL.startswith("sentinel:") else len(_servers) - 1,
    "socket_connect_timeout": 2,
    "socket_timeout": 5,
}

_master = environment.text("PORTAL_SENTINEL_MASTER")
_password = environment.text("PORTAL_SENTINEL_PASSWORD")
if CELERY_BROKER_URL.startswith("sentinel:"):
    if not _master:
        raise ImproperlyConfigured(
            "Avec sentinel:// dans CELERY_BROKER_URL, donnez le nom du maître dans "
            "PORTAL_SENTINEL_MASTER."
        )
    CELERY_BROKER_TRANSPORT_OPTIONS |= broker_url.sentinel_options(_servers[0], _master, _password)

QUEUE_PREFIX = environment.text("PORTAL_QUEUE_PREFIX", "portail-grd")
CELERY_TASK_IGNORE_RESULT = True
CELERY_TIMEZONE = "Europe/Paris"
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
# After a reconnection Celery would restore its prefetch step by step, and a worker with threads
# can then wait for ever for RabbitMQ to confirm one of those steps.
CELERY_WORKER_ENABLE_PREFETCH_COUNT_REDUCTION = False
# Without a broker's event loop, Celery takes two seconds to see that its prefetch has room again.
CELERY_WORKER_PREFETCH_MULTIPLIER = 0 if CELERY_BROKER_URL.startswith("folder:") else 4
