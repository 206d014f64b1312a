from typing import Any

from django.core.management.base import BaseCommand, CommandError

from portal import encryption
from portal.accounts.services import reencrypt_totp
from portal.audit import journal


class Command(BaseCommand):
    help = "Chiffre à nouveau chaque secret avec la première clé de PORTAL_ENCRYPTION_KEYS."

    def handle(self, *args: Any, **options: Any) -> None:
        done, unreadable = encryption.rotate()
        reencrypt_totp()
        journal.record(
            "cle.rotation", user=None, details={"secrets": done, "illisibles": unreadable}
        )
        self.stdout.write(f"Secrets chiffrés à nouveau : {done}.")
        if unreadable:
            raise CommandError(
                f"Secrets qu’aucune clé n’ouvre : {unreadable}. Remettez l’ancienne clé à la fin "
                "de PORTAL_ENCRYPTION_KEYS, puis relancez cette commande."
            )
