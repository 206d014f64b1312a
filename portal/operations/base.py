from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError

from portal.stack import folder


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
