"""What has outlived its delay, and the purge that erases it."""

import datetime as dt
import time
from collections.abc import Iterator
from dataclasses import dataclass

from django.conf import settings
from django.db.models import Exists, OuterRef, QuerySet
from django.db.models.functions import TruncDate
from django.urls import reverse
from django.utils import timezone

from demandes import retention as demandes
from demandes.models import Demande
from mesures.services.fichiers import copies
from points.models import Acces, Autorisation, AutorisationPoint, Client
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.audit.models import Echange
from portal.compliance import client_records, erasure
from portal.errors import Conflict
from portal.jobs.handlers import SLICE_SECONDS, Postpone, Run
from portal.jobs.models import Job, Queue
from portal.jobs.services import enqueue
from portal.locks import try_lock
from portal.soap import sge

KIND = "conservation.purge"
REPLIES_AT_ONCE = 5_000


@dataclass
class Tally:
    points: int = 0
    demandes: int = 0
    reponses: int = 0
    autorisations: int = 0
    clients: int = 0
    copies: int = 0

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def __str__(self) -> str:
        return (
            f"points : {self.points} ; demandes : {self.demandes} ; "
            f"réponses de SGE : {self.reponses} ; "
            f"autorisations et preuves : {self.autorisations} ; "
            f"fiches de clients : {self.clients}"
            f" ; copies de fichiers d’Enedis : {self.copies}"
        )


def _cutoff(days: int) -> dt.datetime:
    return paris.midnight(paris.today() - dt.timedelta(days=days))


def ended(days: int) -> QuerySet[Autorisation]:
    """The authorisations that ended at least this many whole days ago."""
    return Autorisation.objects.filter(dernier_jour__lt=paris.day_of(_cutoff(days)))


def _lapsed() -> QuerySet[AutorisationPoint]:
    lapsed = ended(settings.RETENTION_DATA_DAYS)
    return AutorisationPoint.objects.filter(autorisation__in=lapsed, effacement=None)


def due_points() -> QuerySet[AutorisationPoint, str]:
    return _lapsed().order_by("identifiant").values_list("identifiant", flat=True).distinct()


def _ending(identifiant: str) -> list[int]:
    return list(_lapsed().filter(identifiant=identifiant).values_list("autorisation", flat=True))


def plan(identifiant: str) -> erasure.Plan:
    return erasure.plan(identifiant, _ending(identifiant))


def due_demandes() -> QuerySet[Demande]:
    """The requests to purge: unchanged for the delay, and with no authorisation of their time."""
    delay = settings.RETENTION_DATA_DAYS
    keepers = Acces.objects.filter(
        identifiant=OuterRef("pce"),
        couvert__effacement=None,
        titulaire_depuis__lte=OuterRef("last_day"),
        dernier_jour__gte=paris.day_of(_cutoff(delay)),
    )
    idle = Demande.objects.filter(modifie_le__lt=_cutoff(delay))
    return demandes.effacables(
        idle.alias(last_day=TruncDate("modifie_le")).exclude(Exists(keepers))
    )


def due_replies() -> QuerySet[Echange]:
    """Calls made under no authorisation have no end to count from, yet return an address."""
    return Echange.objects.exclude(reponse="").filter(
        operateur=sge.OPERATOR,
        evenement__autorisation_id=None,
        evenement__horodatage__lt=_cutoff(settings.RETENTION_DATA_DAYS),
    )


def due_proofs() -> QuerySet[Autorisation]:
    return erasure.deletable(ended(settings.RETENTION_PROOF_DAYS))


def due_clients() -> QuerySet[Client]:
    delay = settings.RETENTION_DATA_DAYS
    return client_records.due(_cutoff(delay), ended(delay))


def dry_run() -> Tally:
    return Tally(
        due_points().count(),
        due_demandes().count(),
        due_replies().count(),
        due_proofs().count(),
        due_clients().count(),
        copies.due(),
    )


def purge(*, by: User | None, seconds: float | None = None) -> tuple[Tally, bool]:
    """Returns what it erased, and whether it finished in time. The next run carries on."""
    tally, started, finished = Tally(), time.monotonic(), True
    with try_lock("retention") as ours:
        if not ours:
            raise Conflict("Une purge est déjà en cours.", code="purge_en_cours")
        for _ in _steps(tally, by):
            if seconds is not None and time.monotonic() - started > seconds:
                finished = False
                break
    if tally:
        journal.record("conservation.purge", user=by, details=vars(tally))
    return tally, finished


def _steps(tally: Tally, by: User | None) -> Iterator[None]:
    """Each step commits by itself."""
    cutoff = _cutoff(settings.RETENTION_DATA_DAYS)
    for identifiant in due_points().iterator():
        erasure.erase_point(identifiant, _ending(identifiant), by=by, spare_if_seen_after=cutoff)
        tally.points += 1
        yield
    for pk in due_demandes().values_list("pk", flat=True).iterator():
        tally.demandes += demandes.effacer(demandes=due_demandes().filter(pk=pk), user=by)
        yield
    batch = due_replies().values("pk")[:REPLIES_AT_ONCE]
    while blanked := Echange.objects.filter(pk__in=batch).update(reponse=""):
        tally.reponses += blanked
        yield
    while dropped := copies.purge_some():
        tally.copies += dropped
        yield
    for autorisation in due_proofs().iterator():
        erasure.delete_autorisation(autorisation, by=by)
        tally.autorisations += 1
        yield
    for client in due_clients().iterator():
        client_records.purge(client, due_clients(), by=by)
        tally.clients += 1
        yield


def start(*, user: User) -> Job:
    """Purges now rather than tonight."""
    user.require(Droit.GERER_DONNEES_CLIENT)
    url = reverse("compliance:conservation")
    return enqueue(KIND, user=user, libelle="Purge des données échues", queue=Queue.BULK, url=url)


def work(run: Run) -> None:
    _, finished = purge(by=run.checkpoint(), seconds=SLICE_SECONDS)
    if not finished:
        raise Postpone(timezone.now())
