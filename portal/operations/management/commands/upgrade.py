from typing import Any

from django.core.management import BaseCommand

from portal.stack import schema


class Command(BaseCommand):
    help = "Migre la base. Plusieurs machines peuvent le faire à la fois."
    requires_system_checks = []

    def handle(self, **_: Any) -> None:
        schema.migrate()
        self.stdout.write("Le schéma est à jour.")
