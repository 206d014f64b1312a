from celery.schedules import crontab

from mesures.ledger import storage
from mesures.services import suivi
from mesures.services.acces import upkeep
from mesures.services.fichiers import folder
from portal.jobs.tasks import periodic


@periodic(60.0)
def refresh_followed_points() -> None:
    suivi.launch_due()


@periodic(60.0)
def keep_access_services() -> None:
    upkeep.sweep()


@periodic(crontab(hour=6, minute=10))
def purge_access_services() -> None:
    upkeep.purge()


@periodic(10.0)
def update_ledgers() -> None:
    """Spares readers the wait. It leaves most of the time to the worker's other tasks."""
    storage.catch_up(seconds=3)


@periodic(5.0)
def take_in_published_files() -> None:
    folder.scan()
