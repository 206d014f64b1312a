"""Tells an outage from one unlucky call, so that queued work can wait for its end."""

import datetime as dt

from django.db import connection, transaction
from django.utils import timezone

from portal.soap.errors import OperatorError, SetupError, TryLater, Unreachable
from portal.soap.models import Liaison

FAILURES_FOR_OUTAGE = 3
LONGEST_PAUSE_SECONDS = 60
# About one meter, however many points it hits.
METER_CODES = {"SGT589"}


def note_answer(operator: str) -> None:
    # Every call comes here, and the ORM's delete takes three round trips.
    with connection.cursor() as cursor:
        cursor.execute("DELETE FROM soap_liaison WHERE operateur = %s", [operator])


def note_error(error: OperatorError, *, point: str) -> None:
    if not isinstance(error, TryLater | SetupError) or error.operator_code in METER_CODES:
        note_answer(error.operator)
        return
    with transaction.atomic():
        liaison, _ = Liaison.objects.select_for_update().get_or_create(operateur=error.operator)
        # The same point failing again says nothing of the service.
        if isinstance(error, Unreachable) or point != liaison.dernier_point:
            liaison.echecs += 1
        liaison.dernier_point = point
        liaison.dernier_code = (error.operator_code or error.code)[:40]
        if isinstance(error, TryLater) and liaison.echecs >= FAILURES_FOR_OUTAGE:
            doublings = min(liaison.echecs - FAILURES_FOR_OUTAGE, 10)
            pause = dt.timedelta(seconds=min(2**doublings, LONGEST_PAUSE_SECONDS))
            liaison.reprise_le = timezone.now() + pause
        liaison.save()


def outage(operator: str) -> Liaison | None:
    """The outage under way. Its `reprise_le` is when the next call may probe the service."""
    return Liaison.objects.filter(operateur=operator, reprise_le__isnull=False).first()
