import os
import time
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandError

from portal.accounts.models import User
from portal.compliance import archive, customer_export, customers, retention
from portal.errors import PortalError
from portal.jobs import runner
from portal.jobs.models import Etat, Job
from portal.stack import os_errors


class Command(BaseCommand):
    help = "Purge les données échues ; exporte ou efface celles d’un client."

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        purge = actions.add_parser("purge", help="efface ce qui a passé son délai")
        export = actions.add_parser("export", help="écrit les données d’un client dans un ZIP")
        erase = actions.add_parser("erase", help="efface les données d’un client")
        for action in (export, erase):
            action.add_argument("--user", required=True, help="l’administrateur qui agit")
            action.add_argument("--client", type=int, nargs="+", default=[], metavar="N")
            action.add_argument("--autorisation", type=int, nargs="+", default=[], metavar="N")
            action.add_argument("--demande", type=int, nargs="+", default=[], metavar="N")
        for action in (purge, erase):
            action.add_argument("--dry-run", action="store_true", help="montre, sans rien effacer")
        export.add_argument("--output", type=Path, required=True, metavar="FICHIER.zip")
        erase.add_argument("--with-proofs", action="store_true", help="même les preuves d’appels")

    def handle(self, *, action: str, **options: Any) -> None:
        try:
            getattr(self, f"_{action}")(**options)
        except PortalError as error:
            raise CommandError(error.message) from None
        except ValidationError as error:
            raise CommandError(" ".join(error.messages)) from None

    def _purge(self, *, dry_run: bool, **_: Any) -> None:
        if not dry_run:
            self.stdout.write(f"Purge faite ({retention.purge(by=None)[0]}).")
            return
        for point in retention.due_points().iterator():
            self.stdout.write(f"Point {point} : {retention.plan(point).verdict}")
        for due in (retention.due_demandes(), retention.due_proofs(), retention.due_clients()):
            for each in due.iterator():
                self.stdout.write(str(each))
        self.stdout.write(f"Rien n’a été effacé. À purger ({retention.dry_run()}).")

    def _export(self, *, output: Path, **options: Any) -> None:
        user, customer = _chosen(**options)
        try:
            file = open(output, "xb", opener=lambda path, flags: os.open(path, flags, 0o600))  # noqa: SIM115
        except OSError as error:
            raise CommandError(
                f"Impossible de créer {output} : {os_errors.reason(error)}."
            ) from None
        with file:
            file.writelines(archive.chunks(customer_export.export(user=user, customer=customer)))
        self.stdout.write(f"Données écrites dans {output}.")

    def _erase(self, *, dry_run: bool, with_proofs: bool, **options: Any) -> None:
        user, customer = _chosen(**options)
        for each in (*customer.clients, *customer.autorisations, *customer.demandes):
            self.stdout.write(str(each))
        for plan in customer.shared():
            self.stdout.write(f"Point {plan.identifiant} : {plan.verdict}")
        if dry_run:
            self.stdout.write(f"Rien n’a été effacé. Points concernés : {len(customer.points)}.")
            return
        job = _finished(customers.erase(user=user, customer=customer, with_proofs=with_proofs))
        if job.etat != Etat.TERMINEE:
            raise CommandError(job.message or "L’effacement a été interrompu.")
        self.stdout.write(job.message)


def _chosen(
    *, user: str, client: list[int], autorisation: list[int], demande: list[int], **_: Any
) -> tuple[User, customers.Customer]:
    actor = User.objects.filter(username__iexact=user, is_active=True).first()
    if actor is None:
        raise CommandError(f"Aucun compte actif ne s’appelle « {user} ».")
    return actor, customers.gather(
        user=actor, client_ids=client, autorisation_ids=autorisation, demande_ids=demande
    )


def _finished(job: Job) -> Job:
    """Does the job here, unless a worker takes it first."""
    while job.is_open:
        if not runner.run_one(job.pk):
            time.sleep(1)
        job.refresh_from_db()
    return job
