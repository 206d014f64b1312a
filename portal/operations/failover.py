"""Notices that a replica has been promoted, before the portal does anything on it.

An asynchronous replica may lack the last commits, among them the mark that a switch or a bulk order
was sent. PostgreSQL starts a new timeline at each promotion, and the portal keeps the last one that
it saw.
"""

import logging
from typing import Any

from django.db import OperationalError, transaction
from django.db.backends.signals import connection_created

from demandes.services.restoration import doubt_pending_sends
from mesures.services.commandes import sending
from portal.audit import journal
from portal.operations.models import Timeline
from portal.stack import connections

logger = logging.getLogger(__name__)

CAUSE = "La base a basculé sur une réplique"
# The name of a WAL file starts with its timeline, in eight hexadecimal digits.
_CURRENT = "SELECT left(pg_walfile_name(pg_current_wal_lsn()), 8), to_regclass(%s) IS NOT NULL"


class ReadOnly(OperationalError):
    def __init__(self) -> None:
        super().__init__("the database server is read-only")


def watch() -> None:
    """Checks each new connection of this process. A promotion always brings new ones, since
    none is kept to a replica."""
    connection_created.connect(_check)


def _check(connection: Any, **_: Any) -> None:
    try:
        if connections.is_read_only():
            raise ReadOnly
        with connection.cursor() as cursor:
            cursor.execute(_CURRENT, [Timeline._meta.db_table])
            digits, is_migrated = cursor.fetchone()
        if is_migrated:
            note_timeline(int(digits, 16))
    except Exception:
        connection.close()
        raise


def note_timeline(current: int) -> None:
    if Timeline.objects.filter(numero=current).exists():
        return
    # Every other process waits for this row, so none sends anything in the meantime.
    with transaction.atomic():
        known, _ = Timeline.objects.select_for_update().get_or_create(
            pk=1, defaults={"numero": current}
        )
        if known.numero == current:
            return
        demandes, affaires = doubt_pending_sends(CAUSE), sending.doubt_pending(CAUSE)
        details = {"de": known.numero, "vers": current, "demandes": demandes, "affaires": affaires}
        journal.record("base.basculee", user=None, details=details)
        known.numero = current
        known.save()
    logger.warning(
        "New database timeline %s: check %s switches and %s orders", current, demandes, affaires
    )
