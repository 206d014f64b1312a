"""What `portal doctor` reports."""

from dataclasses import dataclass
from enum import Enum

from portal.stack.logs import masked


class Level(Enum):
    OK = "ok"
    WARNING = "attention"
    ERROR = "ERREUR"


@dataclass(frozen=True)
class Finding:
    level: Level
    text: str
    fix: str = ""


def ok(text: str) -> Finding:
    return Finding(Level.OK, text)


def warning(text: str, fix: str) -> Finding:
    return Finding(Level.WARNING, text, fix)


def error(text: str, fix: str) -> Finding:
    return Finding(Level.ERROR, text, fix)


def one_line(failure: Exception) -> str:
    return masked(" ".join(str(failure).split()))
