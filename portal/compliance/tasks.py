import logging
from contextlib import suppress

from celery.schedules import crontab
from django.conf import settings
from django.core.management import call_command

from portal.audit import chain, journal
from portal.compliance import retention
from portal.errors import Conflict
from portal.jobs.tasks import periodic

logger = logging.getLogger(__name__)

SEAL_EVERY_SECONDS = 5
PURGE_SECONDS = 30


@periodic(SEAL_EVERY_SECONDS)
def seal_journal() -> None:
    chain.seal_batch()


@periodic(crontab(minute=0))
def log_head() -> None:
    """Logs shipped off the machine then vouch for the journal, with nothing to set up."""
    logger.info("Journal head %s", chain.head())


@periodic(crontab(hour=4, minute=40))
def clear_expired_sessions() -> None:
    call_command("clearsessions")


@periodic(crontab(hour="3-5", minute="*/5"))
def purge() -> None:
    """In short turns, so that it never holds a worker; each carries on from the last."""
    if not settings.RETENTION_DRY_RUN:
        with suppress(Conflict):
            retention.purge(by=None, seconds=PURGE_SECONDS)


@periodic(crontab(hour=3, minute=0))
def report_dry_run() -> None:
    if settings.RETENTION_DRY_RUN:
        journal.record("conservation.simulee", user=None, details=vars(retention.dry_run()))
