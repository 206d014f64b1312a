import logging
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError
from django.db import OperationalError, connection

from portal import environment
from portal.operations import failover
from portal.stack import broker_url, folder

logger = logging.getLogger(__name__)


class ServiceCommand(BaseCommand):
    """A command that serves users or calls operators, which demo accounts must never reach."""

    requires_system_checks = []

    def execute(self, *args: Any, **options: Any) -> Any:
        if folder.is_demo(settings.DATA_DIR) and settings.ENVIRONMENT != "demo":
            raise CommandError(
                f"{settings.DATA_DIR} contient la démonstration et ses mots de passe : "
                "indiquez un autre dossier dans PORTAL_DATA_DIR."
            )
        return super().execute(*args, **options)


def check_servers() -> None:
    """For a process that will run for long. It refuses a pooler that would lose its locks, but
    starts without a database: each later connection is checked in the same way."""
    if any(map(broker_url.is_unverified, broker_url.servers(settings.CELERY_BROKER_URL))):
        logger.warning(
            "The broker's certificate is not verified: add ssl_cert_reqs=required and "
            "ssl_ca_certs to CELERY_BROKER_URL"
        )
    if environment.text("DATABASE_URL"):
        with suppress(OperationalError):
            connection.ensure_connection()
        connection.close()
        failover.watch()
