from mesures.services import suivi
from mesures.services.acces import upkeep
from portal.jobs.tasks import periodic


@periodic(60.0)
def refresh_followed_points() -> None:
    suivi.launch_due()


@periodic(60.0)
def keep_access_services() -> None:
    upkeep.sweep()
