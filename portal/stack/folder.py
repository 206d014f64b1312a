"""The data folder, and the secrets generated into it."""

import os
import secrets
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import platformdirs
from django.core.exceptions import ImproperlyConfigured

from portal import environment
from portal.stack import os_errors
from portal.stack.children import CHECKOUT

DEMO_MARK = "demo-password"


def data_dir() -> Path:
    default = CHECKOUT / ".data" if CHECKOUT else platformdirs.user_data_path("portail-grd")
    return Path(environment.text("PORTAL_DATA_DIR", str(default))).expanduser().resolve()


def is_demo(folder: Path) -> bool:
    return os.access(folder / DEMO_MARK, os.F_OK)


def create(folder: Path) -> Path:
    """Makes a private folder. One that exists keeps its owner and permissions."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise _unusable(folder, error) from error
    return folder


def stored_secret(path: Path, generate: Callable[[], str] = lambda: secrets.token_hex(32)) -> str:
    """The secret in this file. Processes that start together all get the same one."""
    try:
        if not path.exists():
            with tempfile.NamedTemporaryFile("w", dir=create(path.parent)) as draft:
                draft.write(generate() + "\n")
                draft.flush()
                os.fsync(draft.fileno())
                # Unlike a rename, a link never replaces what another process put there first.
                with suppress(FileExistsError):
                    os.link(draft.name, path)
        return path.read_text().strip()
    except OSError as error:
        raise _unusable(path.parent, error) from error


def _unusable(folder: Path, error: OSError) -> ImproperlyConfigured:
    return ImproperlyConfigured(
        f"Le dossier de données {folder} est inutilisable ({os_errors.reason(error)}). "
        "Indiquez-en un autre dans PORTAL_DATA_DIR."
    )
