import socket
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.management import BaseCommand, CommandError, CommandParser

from portal.accounts.models import User
from portal.accounts.roles import Role
from portal.demo import accounts, isolation, samples
from portal.errors import PortalError
from portal.stack import children, folder, ports, schema, services
from portal.stack.supervisor import Supervisor


class Command(BaseCommand):
    help = "Lance le portail complet, avec ses simulateurs et des données fictives."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        ports.add_port_argument(parser)

    def handle(self, *, port: int, **_: Any) -> None:
        if not folder.is_demo(settings.DATA_DIR):
            raise CommandError("La démonstration se lance avec `portal demo`.")
        with Supervisor() as supervisor, ports.reserve(ports.LOOPBACK, port) as listener:
            self.stdout.write("Démarrage de la démonstration…")
            self.stdout.flush()
            sandbox_port = urlsplit(settings.SGE_URL).port or 0
            options = [f"--port={sandbox_port}", f"--state={settings.DATA_DIR / 'omega.json'}"]
            options += [
                f"--files={settings.SGE_FILES_DIR}",
                f"--files-key={settings.SGE_FILES_KEYS[0]}",
            ]
            sandbox = children.python_module("portal.sandbox", *options)
            supervisor.start("sandbox", sandbox, is_backing=True)
            schema.migrate()
            password = isolation.password(settings.DATA_DIR)
            users = accounts.ensure_accounts(password)
            token = accounts.partner_token(users[Role.PARTENAIRE], settings.DATA_DIR / "demo-token")
            supervisor.wait_until(lambda: _is_listening(sandbox_port))
            services.start_portal(supervisor, listener)
            self._load_samples_once(users, supervisor)
            services.wait_for_pages(supervisor, listener)
            self._welcome(ports.url_of(listener), password, token)
            supervisor.watch()

    def _load_samples_once(self, users: dict[Role, User], supervisor: Supervisor) -> None:
        loaded = settings.DATA_DIR / "demo-loaded"
        if loaded.exists():
            return
        try:
            samples.load(users, supervisor.wait_until)
        except (PortalError, ValidationError) as error:
            self.stderr.write(f"Les données fictives sont incomplètes : {error}")
        loaded.touch()

    def _welcome(self, url: str, password: str, token: str) -> None:
        logins = [f"  {role.label:<16}{role.value:<15}{password}" for role in Role]
        lines = [
            "",
            f"Portail GRD est prêt : {self.style.SUCCESS(url)}",
            "",
            f"  {'Rôle':<16}{'Identifiant':<15}Mot de passe",
            *logins,
            "",
            f"PRM et PCE à essayer : {settings.SGE_URL}/",
            f"Jeton d’API du partenaire : {token}",
            f"Données : {settings.DATA_DIR}",
            "Ctrl-C arrête tout.",
        ]
        self.stdout.write("\n".join(lines))
        self.stdout.flush()


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((ports.LOOPBACK, port)) == 0
