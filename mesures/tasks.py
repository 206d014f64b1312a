from mesures.services import suivi
from portal.jobs.tasks import periodic


@periodic(60.0)
def refresh_followed_points() -> None:
    suivi.launch_due()
