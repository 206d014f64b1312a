"""Through which door, and for which request, the current code is running."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from django.db import models


class Canal(models.TextChoices):
    WEB = "web", "Portail"
    API = "api", "API"
    ADMIN = "admin", "Administration"
    TACHE = "tache", "Tâche de fond"
    COMMANDE = "commande", "Ligne de commande"


@dataclass(frozen=True)
class Origin:
    canal: Canal
    request_id: str


_COMMAND_LINE = Origin(Canal.COMMANDE, uuid.uuid4().hex)
_current: ContextVar[Origin] = ContextVar("origin", default=_COMMAND_LINE)


def current() -> Origin:
    return _current.get()


@contextmanager
def origin(canal: Canal, request_id: str = "") -> Iterator[Origin]:
    token = _current.set(Origin(canal, request_id or uuid.uuid4().hex))
    try:
        yield current()
    finally:
        _current.reset(token)
