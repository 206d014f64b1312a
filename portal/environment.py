"""Reads environment variables, naming the culprit when one is wrong."""

import math
import os
import re
from pathlib import Path
from urllib.parse import urlsplit

from django.core.exceptions import ImproperlyConfigured

# Each may be given as NAME_FILE instead: the path of a file that holds it.
_SECRET = re.compile(
    r".*_(PASSWORD|SECRET|KEY|KEYS|TOKEN)|(DATABASE|CELERY_BROKER)_URL|HTTPS_PROXY"
)

_read: set[str] = set()


def known() -> set[str]:
    """The variables that have been asked for."""
    return set(_read)


def secret_files() -> set[str]:
    """The variables that may name a file in place of a secret that has been asked for."""
    return {f"{name}_FILE" for name in _read if _SECRET.fullmatch(name)}


def text(name: str, default: str = "") -> str:
    return password(name).strip() or default


def password(name: str) -> str:
    """The value with any spaces around it, which may be part of a password."""
    _read.add(name)
    value = os.environ.get(name, "")
    if _SECRET.fullmatch(name) and (file := os.environ.get(f"{name}_FILE", "").strip()):
        if value.strip():
            raise ImproperlyConfigured(f"Renseignez {name} ou {name}_FILE, mais pas les deux.")
        value = _content(name, file)
    return value.strip("\r\n")


def _content(name: str, file: str) -> str:
    try:
        content = Path(file).read_text("utf-8-sig")
    except (OSError, UnicodeError) as error:
        problem = f"Le fichier désigné par {name}_FILE est introuvable ou illisible."
        raise ImproperlyConfigured(problem) from error
    if not content.strip():
        raise ImproperlyConfigured(f"Le fichier désigné par {name}_FILE est vide.")
    return content


def words(name: str, default: str = "") -> list[str]:
    return [word.strip() for word in re.split(r"[,\n]", text(name, default)) if word.strip()]


def flag(name: str, default: bool = False) -> bool:
    value = text(name).lower()
    if not value:
        return default
    if value in {"1", "true", "yes", "on", "oui"}:
        return True
    if value in {"0", "false", "no", "off", "non"}:
        return False
    raise ImproperlyConfigured(f"{name} doit valoir 1 ou 0, et non « {value} ».")


def number(name: str, default: float, *, zero: bool = True) -> float:
    value = text(name, str(default))
    try:
        parsed = float(value.replace(",", "."))
    except ValueError:
        parsed = math.nan
    if not 0 <= parsed < math.inf:
        raise ImproperlyConfigured(f"{name} doit être un nombre positif, et non « {value} ».")
    if not (parsed or zero):
        raise ImproperlyConfigured(f"{name} doit être supérieur à 0.")
    return parsed


def integer(name: str, default: int, *, zero: bool = True) -> int:
    value = number(name, default, zero=zero)
    if not value.is_integer():
        raise ImproperlyConfigured(f"{name} doit être un entier, et non « {text(name)} ».")
    return int(value)


def is_address(url: str) -> bool:
    try:
        urlsplit(url).port  # noqa: B018 - raises on a malformed port
    except ValueError:
        return False
    return True


def choice(name: str, allowed: list[str], default: str) -> str:
    value = text(name, default).lower()
    if value not in allowed:
        raise ImproperlyConfigured(f"{name} admet {', '.join(allowed)}, et non « {text(name)} ».")
    return value
