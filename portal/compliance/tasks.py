import logging

from celery.schedules import crontab
from django.core.management import call_command

from portal.audit import chain
from portal.jobs.tasks import periodic

logger = logging.getLogger(__name__)

SEAL_EVERY_SECONDS = 5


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
