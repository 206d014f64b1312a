"""Reads environment variables, naming the culprit when one is wrong."""

import math
import os

from django.core.exceptions import ImproperlyConfigured


def text(name: str, default: str = "") -> str:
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


def number(name: str, default: float) -> float:
    value = text(name, str(default))
    try:
        parsed = float(value.replace(",", "."))
    except ValueError:
        parsed = math.nan
    if not 0 <= parsed < math.inf:
        raise ImproperlyConfigured(f"{name} doit être un nombre positif, et non « {value} ».")
    return parsed


def integer(name: str, default: int) -> int:
    value = number(name, default)
    if not value.is_integer():
        raise ImproperlyConfigured(f"{name} doit être un entier, et non « {text(name)} ».")
    return int(value)


def choice(name: str, allowed: list[str], default: str) -> str:
    value = text(name, default).lower()
    if value not in allowed:
        raise ImproperlyConfigured(f"{name} admet {', '.join(allowed)}, et non « {text(name)} ».")
    return value
