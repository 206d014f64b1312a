from typing import Any

from django.core.management import CommandParser

from portal.operations.base import ServiceCommand
from portal.stack import ports, schema, services
from portal.stack.supervisor import Supervisor


class Command(ServiceCommand):
    help = "Migre la base, puis lance le serveur web, les workers et le planificateur."

    def add_arguments(self, parser: CommandParser) -> None:
        ports.add_address_arguments(parser)

    def handle(self, *, host: str, port: int, **_: Any) -> None:
        with Supervisor() as supervisor, ports.reserve(host, port) as listener:
            schema.migrate()
            services.start_portal(supervisor, listener)
            services.wait_for_pages(supervisor, listener)
            self.stdout.write(f"Portail GRD est prêt : {ports.url_of(listener)}")
            self.stdout.flush()
            supervisor.watch()
