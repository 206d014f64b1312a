import time
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management import BaseCommand, CommandError, CommandParser

from mesures.fichiers.errors import FileTooLarge
from mesures.models import Fichier, OrigineFichier
from mesures.services.fichiers import folder, reception
from portal.accounts.models import User
from portal.errors import PortalError
from portal.jobs import runner
from portal.jobs.models import Etat
from portal.stack import os_errors, schema

SHOWN_ECARTS = 20


class Command(BaseCommand):
    help = "Charge des fichiers publiés par Enedis (R63 à R67), et affiche leur rapport."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("chemins", nargs="*", type=Path, metavar="FICHIER", help="Ou dossier.")
        parser.add_argument("--user", default="", metavar="NOM", help="Au nom de ce compte.")
        parser.add_argument("--prm", default="", help="Si un tableur l’a arrondi dans le fichier.")
        parser.add_argument(
            "--recharger", type=int, metavar="N", help="Recharge ce qui est gardé du fichier n° N."
        )

    def handle(
        self, *, chemins: list[Path], user: str, prm: str, recharger: int | None, **_: Any
    ) -> None:
        if not chemins and recharger is None:
            raise CommandError("Indiquez au moins un fichier, ou --recharger N.")
        schema.migrate(only_if_pending=True)
        try:
            owner = User.objects.get(username__iexact=user) if user else folder.account()
            done = [self._load(owner, path, prm) for given in chemins for path in _files(given)]
            if recharger is not None:
                again = reception.recharger(user=owner, fichier=Fichier.objects.get(pk=recharger))
                done.append(self._finish(again))
        except User.DoesNotExist:
            raise CommandError(f"Le compte {user} n’existe pas.") from None
        except Fichier.DoesNotExist:
            raise CommandError(f"Le fichier n° {recharger} n’existe pas.") from None
        except (PortalError, ValidationError) as error:
            raise CommandError(error.message) from error
        if not all(done):
            raise CommandError("Un fichier au moins n’a pas pu être chargé.")

    def _load(self, user: User, path: Path, prm: str) -> bool:
        try:
            with path.open("rb") as file:
                fichier = reception.deposer(
                    user=user, file=file, nom=path.name, source=OrigineFichier.TERMINAL, prm=prm
                )
        except (OSError, FileTooLarge) as error:
            cause = error.message if isinstance(error, FileTooLarge) else os_errors.reason(error)
            self.stderr.write(f"{path} : {cause}")
            return False
        return self._finish(fichier)

    def _finish(self, fichier: Fichier) -> bool:
        """Does the work itself, unless a worker has already taken it."""
        job = fichier.job
        while job.is_open:
            if not runner.run_one(job.pk):
                time.sleep(0.2)
            job.refresh_from_db()
        fichier.refresh_from_db()
        self.stdout.write(f"{fichier} ({fichier.nom}) : {job.get_etat_display()}. {job.message}")
        for ecart in fichier.rapport()[:SHOWN_ECARTS]:
            self.stdout.write(f"  {ecart.prm} : {ecart.get_motif_display()}. {ecart.message}")
        if fichier.points_ecartes > SHOWN_ECARTS:
            self.stdout.write(f"  La suite est sur la page {fichier.get_absolute_url()}")
        return job.etat in (Etat.TERMINEE, Etat.PARTIELLE)


def _files(path: Path) -> list[Path]:
    return sorted(each for each in path.iterdir() if each.is_file()) if path.is_dir() else [path]
