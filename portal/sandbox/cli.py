"""The command line of `portal sandbox` and `python -m portal.sandbox`."""

import argparse
import contextlib
import errno
import re
import signal
import ssl
import time
from pathlib import Path
from typing import Any

from portal.sandbox import listing, wire
from portal.sandbox.omega.store import UnusableState
from portal.sandbox.server import Sandbox

DESCRIPTION = "Lance les simulateurs de SGE et d’OMEGA, sur l’interface locale."
DEFAULT_PORT = 8900
# Long enough to see an order waiting.
PUBLICATION_SECONDS = 2


class CannotStart(Exception):
    pass


def port_number(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"« {text} » n’est pas un port (0 à 65535).")
    return int(text)


def files_key(text: str) -> str:
    if not re.fullmatch(r"(([0-9a-fA-F]{32}){1,2}(:[0-9a-fA-F]{32})?)?", text):
        raise argparse.ArgumentTypeError("32 ou 64 chiffres hexadécimaux, puis au besoin :IV.")
    return text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", type=port_number, default=DEFAULT_PORT, help="0 pour un port libre.")
    add("--state", type=Path, metavar="FICHIER", help="Garde les demandes d’OMEGA dans ce fichier.")
    add("--files", type=Path, metavar="DOSSIER", help="Y publie les fichiers de SGE (R63 à R67).")
    add("--files-key", type=files_key, default="", metavar="CLE[:IV]", help="Les chiffre ainsi.")
    add("--cert", metavar="PEM", help="Sert en HTTPS avec ce certificat.")
    add("--key", metavar="PEM", help="Sa clé privée, si elle est dans un autre fichier.")
    add("--client-ca", metavar="PEM", help="Exige un certificat client signé par cette autorité.")


def serve(options: dict[str, Any]) -> None:
    """Runs until SIGTERM or Ctrl-C."""
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt), _started(options) as sandbox:
        urls = f"SGE_URL={sandbox.url}\nOMEGA_URL={sandbox.omega_url}"
        print(f"{urls}\n{listing.text()}", flush=True)
        publications = sandbox.sge.publications
        publications.folder, publications.key = options["files"], options["files_key"]
        while True:
            try:
                publications.deliver(older_than=PUBLICATION_SECONDS)
            except OSError as error:
                raise CannotStart(f"Impossible de publier dans --files : {error}") from error
            time.sleep(0.2)  # short, since a signal taken by another thread does not end a sleep


def _started(options: dict[str, Any]) -> Sandbox:
    port = options["port"]
    try:
        return Sandbox(port, tls=_tls(options), state=options["state"], record=False).start()
    except UnusableState as error:
        raise CannotStart(error) from error
    except OSError as error:
        reason = "est déjà utilisé" if error.errno == errno.EADDRINUSE else "est inaccessible"
        raise CannotStart(f"Le port {port} {reason} : choisissez-en un autre (--port).") from error


def _tls(options: dict[str, Any]) -> ssl.SSLContext | None:
    files = [options[name] for name in ("cert", "key", "client_ca")]
    if not any(files):
        return None
    if not options["cert"]:
        raise CannotStart("--key et --client-ca ne s’emploient qu’avec --cert.")
    try:
        return wire.tls_context(*files)
    except OSError as error:
        names = ", ".join(filter(None, files))
        raise CannotStart(f"Certificat ou clé inutilisable ({names}) : {error}") from error


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m portal.sandbox", description=DESCRIPTION)
    add_arguments(parser)
    try:
        serve(vars(parser.parse_args()))
    except CannotStart as error:
        raise SystemExit(str(error)) from error
