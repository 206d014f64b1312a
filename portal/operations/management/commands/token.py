from typing import Any

from django.core.exceptions import ValidationError
from django.core.management import BaseCommand, CommandError, CommandParser
from django.db import connection, transaction

from portal.accounts import tokens
from portal.accounts.models import Organisation
from portal.accounts.roles import Role
from portal.accounts.services import ensure_user, require_validation
from portal.stack import schema

CREATION_LOCK = int.from_bytes(b"token")


class Command(BaseCommand):
    help = "Affiche un nouveau jeton d’API. Crée au besoin l’utilisateur et son organisation."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--user", required=True, type=str.strip, metavar="NOM")
        parser.add_argument("--role", required=True, type=str.lower, choices=Role.values)
        parser.add_argument(
            "--organisation",
            default="",
            type=str.strip,
            metavar="NOM",
            help="Celle du partenaire ; le fournisseur par défaut.",
        )
        parser.add_argument(
            "--sur-validation",
            action="store_true",
            help="Les autorisations de ce partenaire attendront l’accord d’un gestionnaire.",
        )

    def handle(
        self, *, user: str, role: str, organisation: str, sur_validation: bool = False, **_: Any
    ) -> None:
        schema.migrate(only_if_pending=True)
        try:
            with transaction.atomic(), connection.cursor() as cursor:
                # Two commands at once would each create the missing user or organisation.
                cursor.execute("SELECT pg_advisory_xact_lock(%s)", [CREATION_LOCK])
                Organisation._meta.get_field("nom").run_validators(organisation)
                owner = ensure_user(username=user, role=Role(role), organisation=organisation)
                if not owner.is_active:
                    raise ValidationError(f"Le compte {owner.username} est désactivé.")
                if sur_validation:
                    require_validation(organisation=owner.organisation, by=None)
                secret = tokens.issue(owner=owner, nom="Ligne de commande", by=None)[1]
        except ValidationError as error:
            raise CommandError(" ".join(error.messages)) from error
        if role == Role.PARTENAIRE and not owner.est_partenaire:
            self.stderr.write(
                "Sans --organisation, ce compte est du fournisseur et voit tous les dossiers."
            )
        self.stdout.write(secret)
