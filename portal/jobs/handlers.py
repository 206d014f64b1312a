"""What an app's `jobs.py` uses to define a kind of job.

A handler may be stopped at any line and called again, so it keeps its place in the database.
It returns the final state (None means `terminee`), or raises: `Postpone` to wait, `TryLater` to
be retried with back-off, any other `PortalError` to fail with that message.
"""

import datetime as dt
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from django.db.models import Exists, QuerySet, Subquery
from django.utils import timezone

from portal.accounts.models import User
from portal.errors import Forbidden
from portal.jobs.models import Etat, Job
from portal.soap.models import Liaison

SLICE_SECONDS = 5
shutting_down = threading.Event()


def _standing(*, user: int, job: int, operator: str) -> QuerySet[Any]:
    """All that a checkpoint asks, in one query: it comes before every call to an operator."""
    return (
        User.objects.select_related("organisation")
        .filter(pk=user)
        .annotate(
            wanted=Exists(Job.objects.filter(pk=job, annulation_demandee=False)),
            reprise_le=Subquery(Liaison.objects.filter(operateur=operator).values("reprise_le")),
        )
    )


class Postpone(Exception):
    """Run again later, without counting a failure."""

    def __init__(self, until: dt.datetime, message: str = "") -> None:
        super().__init__(message)
        self.until = until
        self.message = message


class Cancelled(Exception):
    pass


@dataclass
class Run:
    """One go at a job, by the only worker that holds its lock."""

    job: Job
    started: float = field(default_factory=time.monotonic)

    def checkpoint(self, operator: str = "") -> User:
        """Call before each step. Returns the job's user with the rights they have now.

        Stops a cancelled job, lets other jobs have a turn, and waits out `operator`'s outage.
        """
        [now] = _standing(user=self.job.user_id, job=self.job.pk, operator=operator)
        if not now.wanted:
            raise Cancelled
        if not now.is_active:
            raise Forbidden("Le compte à l’origine de cette tâche a été désactivé.")
        if shutting_down.is_set() or time.monotonic() - self.started > SLICE_SECONDS:
            raise Postpone(timezone.now())
        if now.reprise_le and now.reprise_le > timezone.now():
            raise Postpone(now.reprise_le, outage_message(operator))
        now.token_scopes = frozenset(self.job.droits) or None
        return now

    def progress(self, fait: int, total: int) -> None:
        self.job.fait, self.job.total, self.job.tentatives = fait, total, 0
        self.job.save(update_fields=["fait", "total", "tentatives", "modifie_le"])


def outage_message(operator: str) -> str:
    return f"{operator} est indisponible : la tâche reprendra d’elle-même."


Work = Callable[[Run], Etat | None]


@dataclass(frozen=True)
class Handler:
    work: Work
    on_finish: Callable[[Job], None] | None


HANDLERS: dict[str, Handler] = {}


def handler(kind: str, *, on_finish: Callable[[Job], None] | None = None) -> Callable[[Work], Work]:
    """`on_finish` runs in the transaction that closes the job, whatever closed it."""

    def register(work: Work) -> Work:
        HANDLERS[kind] = Handler(work, on_finish)
        return work

    return register
