import argparse
from typing import Any

from django.core.management import CommandParser

from portal.operations.base import ServiceCommand
from portal.stack import ports, static
from portal.stack.web import WebServer


class Command(ServiceCommand):
    help = "Lance le serveur web seul."

    def add_arguments(self, parser: CommandParser) -> None:
        ports.add_address_arguments(parser)
        parser.add_argument("--fd", type=int, help=argparse.SUPPRESS)

    def handle(self, *, host: str, port: int, fd: int | None, **_: Any) -> None:
        descriptor = ports.reserve(host, port).detach() if fd is None else fd
        static.collect()
        WebServer(descriptor).run()
