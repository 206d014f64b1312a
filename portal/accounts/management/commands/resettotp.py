from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from portal.accounts import services
from portal.accounts.models import User


class Command(BaseCommand):
    help = "Retire la double authentification d’un compte, par exemple du dernier administrateur."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("identifiant")

    def handle(self, *, identifiant: str, **_: Any) -> None:
        user = User.objects.filter(username__iexact=identifiant).first()
        if user is None:
            raise CommandError(f"Aucun compte ne s’appelle « {identifiant} ».")
        services.reset_totp(user=user, by=None)
        self.stdout.write(f"{user.username} peut associer une nouvelle application.")
