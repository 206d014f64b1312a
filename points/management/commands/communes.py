from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandError

from points.regles.communes import LARGEST_BYTES
from points.services import communes
from portal.ui.french import counted


class Command(BaseCommand):
    help = "Charge la base officielle des codes postaux de La Poste, pour la recherche de points."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("fichier", type=Path, help="Le fichier CSV.")

    def handle(self, *args: Any, fichier: Path, **options: Any) -> None:
        try:
            with fichier.open("rb") as file:
                count = communes.charger(content=file.read(LARGEST_BYTES + 1), user=None)
        except OSError as error:
            raise CommandError(f"Le fichier {fichier} ne peut pas être lu.") from error
        except ValidationError as error:
            raise CommandError(" ".join(error.messages)) from error
        self.stdout.write(f"{counted(count, 'commune chargée', 'communes chargées')}.")
