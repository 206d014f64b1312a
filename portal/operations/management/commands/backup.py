from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError, CommandParser
from django.utils import timezone

from portal import environment
from portal.operations.backup.save import save
from portal.stack import schema
from portal.stack.os_errors import reason


class Command(BaseCommand):
    help = "Sauvegarde toutes les données, preuves comprises, sans arrêter le portail."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "destination",
            nargs="?",
            default=".",
            help="Un fichier à créer, ou un dossier ; le dossier courant par défaut.",
        )

    def handle(self, *, destination: str, **_: Any) -> None:
        if schema.pending_migrations():
            raise CommandError(
                "Cette base est vide ou date d’une autre version du portail : vérifiez "
                "PORTAL_DATA_DIR et DATABASE_URL, ou sauvegardez-la avec sa version."
            )
        try:
            file = _new_file(destination)
            manifest = save(file)
        except OSError as error:
            raise CommandError(f"Impossible d’écrire {destination} : {reason(error)}.") from error
        given = environment.text("PORTAL_SECRET_KEY")
        key = "PORTAL_SECRET_KEY" if given else settings.DATA_DIR / "secret-key"
        self.stdout.write(f"{sum(manifest.rows.values())} lignes sauvegardées.")
        self.stdout.write(f"Tête du journal : {manifest.journal_head}")
        self.stdout.write(f"Les clés de chiffrement n’y sont pas : conservez {key} à part.")
        self.stdout.write(str(file))


def _new_file(destination: str) -> Path:
    file = Path(destination)
    if destination.endswith("/") or file.is_dir():
        file /= f"portail-grd-{timezone.localtime():%Y%m%d-%H%M%S}.zip"
    if file.exists():
        raise CommandError(f"{file} existe déjà.")
    return file
