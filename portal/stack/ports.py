"""The address that the web server listens on."""

import argparse
import errno
import socket
import time

from django.core.management import CommandError

from portal.stack import os_errors

DEFAULT_PORT = 8000
LOOPBACK = "127.0.0.1"
# The processes of a killed run take a moment to let go of their port.
PATIENCE_SECONDS = 1


def add_port_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port", type=_port, default=DEFAULT_PORT, help="8000 par défaut ; 0 pour un port libre."
    )


def add_address_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_argument(parser)
    parser.add_argument("--host", default=LOOPBACK, help="Adresse d’écoute, 127.0.0.1 par défaut.")


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"« {text} » n’est pas un port (de 0 à 65535).")
    return int(text)


def reserve(host: str, port: int) -> socket.socket:
    """A bound socket, on which the web server will listen once it can answer."""
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            listener.bind((host, port))
            return listener
        except OSError as error:
            is_busy = error.errno == errno.EADDRINUSE
            if is_busy and time.monotonic() < deadline:
                time.sleep(0.1)
                continue
            listener.close()
            raise CommandError(
                f"Le port {port} est déjà utilisé. Arrêtez le programme qui l’occupe, ou "
                "choisissez-en un autre avec --port (avec make : make run PORT=8080)."
                if is_busy
                else f"Impossible d’écouter sur {host}, port {port} : {os_errors.reason(error)}."
            ) from error


def free_port() -> int:
    with reserve(LOOPBACK, 0) as listener:
        return listener.getsockname()[1]


def local_address(listener: socket.socket) -> tuple[str, int]:
    host, port = listener.getsockname()[:2]
    return {"0.0.0.0": LOOPBACK, "::": "::1"}.get(host, host), port


def url_of(listener: socket.socket) -> str:
    host, port = local_address(listener)
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
