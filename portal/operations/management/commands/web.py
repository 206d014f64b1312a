import argparse
import socket
from typing import Any

from django.conf import settings
from django.core.management import CommandParser

from portal.operations.base import ServiceCommand, check_servers
from portal.stack import connections, ports, static, web


class Command(ServiceCommand):
    help = "Lance le serveur web seul."

    def add_arguments(self, parser: CommandParser) -> None:
        ports.add_address_arguments(parser)
        parser.add_argument("--fd", type=int, help=argparse.SUPPRESS)

    def handle(self, *, host: str, port: int, fd: int | None, **_: Any) -> None:
        connections.process.serves_requests = True
        check_servers()
        listener = ports.reserve(host, port) if fd is None else socket.socket(fileno=fd)
        static.collect()
        if settings.METRICS_TOKEN:
            web.share_metrics(settings.DATA_DIR / f"metrics-{listener.getsockname()[1]}")
        web.WebServer(listener.detach()).run()
