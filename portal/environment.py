"""Reads environment variables, naming the culprit when one is wrong."""

import math
import os
from urllib.parse import urlsplit

from django.core.exceptions import ImproperlyConfigured

_read: set[str] = set()


def known() -> set[str]:
    """The variables that have been asked for."""
    return set(_read)


def text(name: str, default: str = "") -> str:
    _read.add(name)
    return os.environ.get(name, "").strip() or default


def words(name: str, default: str = "") -> list[str]:
    return [word.strip() for word in text(name, default).split(",") if word.strip()]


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
