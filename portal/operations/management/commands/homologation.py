from pathlib import Path
from typing import IO, Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.management import CommandError, CommandParser
from django.utils import timezone

from portal.accounts.roles import Role
from portal.accounts.services import ensure_user
from portal.errors import PortalError
from portal.operations.base import ServiceCommand
from portal.operations.homologation import cases, report, trial
from portal.soap import sge
from portal.stack import schema
from portal.stack.os_errors import reason
from portal.ui import spreadsheets


class Command(ServiceCommand):
    help = "Joue des cas de test contre le SGE configuré et écrit le rapport horodaté."

    def add_arguments(self, parser: CommandParser) -> None:
        add = parser.add_argument
        add("--cas", type=Path, default=cases.DEFAULT_TABLE, help="Votre tableau, CSV ou XLSX.")
        add("--rapport", type=Path, help="Le fichier à créer, en .csv ou en .xlsx.")
        add(
            "--modele",
            nargs="?",
            const="-",
            metavar="FICHIER",
            help="Écrit le tableau fourni dans ce fichier .xlsx ou .csv, ou l’affiche.",
        )

    def handle(self, *, cas: Path, rapport: Path | None, modele: str | None, **_: Any) -> None:
        try:
            if modele == "-":
                self.stdout.write(cases.DEFAULT_TABLE.read_text("utf-8"))
            elif modele:
                with Path(modele).open("xb") as file:
                    _write(file, cases.model())
            else:
                self._run(cas, rapport)
        except OSError as error:
            raise CommandError(f"{error.filename} : {reason(error)}.") from error
        except ValidationError as error:
            raise CommandError("\n".join(error.messages)) from error
        except PortalError as error:
            raise CommandError(error.message) from error

    def _run(self, cas: Path, rapport: Path | None) -> None:
        if settings.ENVIRONMENT == "production":
            raise CommandError(
                "Les essais déclarent une autorisation fictive : jamais en production. S’il "
                "s’agit bien de l’homologation, indiquez PORTAL_ENVIRONMENT=homologation."
            )
        rapport = rapport or Path(f"homologation-{timezone.localtime():%Y%m%d-%H%M%S}.csv")
        sge.require_configured()
        results = self._play(cases.read(cas, self.stderr.write), rapport)
        self.stdout.write(f"Rapport : {rapport.absolute()}")
        results = [result for result in results if result.case.applies]
        if not results:
            raise CommandError("Aucun cas ne concerne cette version du service de mesures.")
        if failed := sum(not result.conforms for result in results):
            raise CommandError(f"Cas non conformes : {failed} sur {len(results)}.")

    def _play(self, table: list[cases.Case], rapport: Path) -> list[trial.Result]:
        schema.migrate(only_if_pending=True)
        user = ensure_user(username="homologation", role=Role.CONSEILLER)
        results = []
        with rapport.open("xb") as file:
            try:
                for result in trial.play(table, user):
                    results.append(result)
                    self.stdout.write(
                        f"{result.case.name:<12}{report.verdict(result):<14}"
                        f"{result.milliseconds:>6} ms  {result.code} {result.detail}"
                    )
            finally:
                _write(file, report.sheet(results))
        return results


def _write(file: IO[bytes], sheet: spreadsheets.Sheet) -> None:
    if file.name.lower().endswith(".xlsx"):
        spreadsheets.write_xlsx(file, sheet)
    else:
        file.writelines(spreadsheets.csv_chunks(sheet, for_excel=True))
