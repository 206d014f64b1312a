from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandError

from portal.audit import chain


class Command(BaseCommand):
    help = "Scelle et vérifie le journal."

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        verify = actions.add_parser("verify", help="nomme la première entrée modifiée ou manquante")
        verify.add_argument("--head", help="une tête exportée, ou le fichier qui la contient")
        actions.add_parser("head", help="écrit la tête de la chaîne, à conserver ailleurs")
        actions.add_parser("seal", help="scelle les entrées en attente")

    def handle(self, *, action: str, head: str | None = None, **_: Any) -> None:
        if action == "seal":
            self.stdout.write(f"Entrées scellées : {chain.seal()}.")
        elif action == "head":
            chain.seal()
            self.stdout.write(str(chain.head()))
        else:
            self._verify(None if head is None else _exported(head))

    def _verify(self, exported: chain.Head | None) -> None:
        try:
            reached = chain.verify(exported)
        except chain.Broken as fault:
            raise CommandError(f"Journal altéré. {fault}") from None
        against = ", conforme à la tête exportée" if exported else ""
        self.stdout.write(f"Journal intact{against}. Entrées vérifiées : {reached.rang}.")
        self.stdout.write(str(reached))


def _exported(given: str) -> chain.Head:
    try:
        # Dropping NULs also reads the UTF-16 that PowerShell's `>` writes.
        text = Path(given).read_bytes().replace(b"\0", b"").decode("ascii", "ignore")
    except OSError:
        text = given
    try:
        return chain.Head.parse(text)
    except ValidationError as error:
        message = f"« {given} » n’est pas une tête, ni un fichier qui en contient une."
        raise CommandError(f"{message} {error.message}") from None
