"""Following a point: a collection every night, for as long as an authorisation covers it."""

import datetime as dt
import logging
import time
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from mesures.collection import planning
from mesures.models import Nature, Suivi
from mesures.periode import DAY
from mesures.services import collectes, suivi_publie
from points.models import Point
from portal import paris
from portal.accounts.models import User
from portal.audit import journal
from portal.errors import Forbidden, PortalError
from portal.jobs.models import Job
from portal.soap import sge

logger = logging.getLogger(__name__)

NIGHTLY_AT = dt.time(4)
# Enedis publishes some days late: each night looks again at what the last two weeks lack.
LOOK_BACK = 14 * DAY
REPORTS_KEPT = 30 * DAY
BATCH = 200
# Points that their files keep whole need no call, and are passed over this many at a time.
PUBLISHED_BATCH = 2000
PUBLISHED_SECONDS = 20


@transaction.atomic
def suivre(
    *, user: User, point: Point, actif: bool = True, par_fichiers: bool | None = None
) -> Suivi | None:
    """Starts or stops the user's organisation following the point. Repeating it changes nothing.

    With `par_fichiers`, Enedis publishes its measures daily, and calls only fill the holes.
    """
    collectes.require_collector(user, point)
    suivis = Suivi.objects.select_for_update()
    whose: dict[str, Any] = {"point": point, "organisation_id": user.organisation_id}
    if not actif:
        if (found := suivis.filter(**whose).first()) and found.actif:
            stop(found, user)
        return found
    sge.require_configured()
    planning.every_series(user, point, consented=True)
    fresh = {"user": user, "prochain_le": _next_night(), "a_jour_le": paris.today()}
    suivi, created = suivis.get_or_create(fresh, **whose)
    if created or not suivi.actif:
        suivi, _ = suivis.update_or_create(fresh | {"actif": True, "motif_arret": ""}, **whose)
        journal.record("suivi.active", user=user, point=point.prm, objet=suivi)
    if par_fichiers is not None and par_fichiers != suivi.par_fichiers:
        (suivi_publie.start if par_fichiers else suivi_publie.stop)(user, point)
        suivi.par_fichiers = par_fichiers
        suivi.save(update_fields=["par_fichiers", "modifie_le"])
    return suivi


def current(user: User, point: Point) -> Suivi | None:
    return Suivi.objects.filter(point=point, organisation=user.organisation_id).first()


def launch_due() -> int:
    """Queues the collections whose hour has come, a batch at a time. A missed night is made up."""
    if sge.problem():
        return 0
    due = Suivi.objects.filter(actif=True, prochain_le__lte=timezone.now()).order_by("prochain_le")
    locked = due.select_for_update(skip_locked=True, of=["self"])
    _pass_over_published(locked.filter(par_fichiers=True))
    for launched in range(BATCH):
        with transaction.atomic():
            suivi = locked.select_related("point", "user__organisation").first()
            if suivi is None:
                return launched
            _launch(suivi)
    return BATCH


def _pass_over_published(due: QuerySet[Suivi]) -> None:
    """Those that it leaves due have a hole, or no authorisation, and are launched one by one."""
    described = due.select_related("point__alimentation_principale").order_by("pk")
    last, started = 0, time.monotonic()
    while time.monotonic() - started < PUBLISHED_SECONDS:
        with transaction.atomic():
            if not (suivis := list(described.filter(pk__gt=last)[:PUBLISHED_BATCH])):
                return
            needed = suivi_publie.calls_needed(suivis, LOOK_BACK)
            whole = Suivi.objects.filter(pk__in=[pk for pk, calls in needed.items() if not calls])
            whole.update(prochain_le=_next_night(), a_jour_le=paris.today())
            last = suivis[-1].pk


def _launch(suivi: Suivi) -> None:
    suivi.prochain_le = _next_night()
    suivi.save(update_fields=["prochain_le"])
    since = min(suivi.a_jour_le, paris.today()) - LOOK_BACK
    try:
        with transaction.atomic():
            if not suivi.user.is_active:
                raise Forbidden("Le compte qui a demandé ce suivi est désactivé.")
            fins = None
            if suivi.par_fichiers:
                fins = suivi_publie.calls_needed([suivi], LOOK_BACK).get(suivi.pk)
            collectes.rattraper(user=suivi.user, point=suivi.point, since=since, fins=fins)
    except PortalError as error:
        stop(suivi, None, error)
    except Exception:
        # One point's fault must not hold up the night of all the others.
        logger.exception("Suivi %s could not be launched", suivi.pk)
    Job.objects.filter(
        point=suivi.point.prm,
        collecte__nature=Nature.SUIVI,
        termine_le__lt=timezone.now() - REPORTS_KEPT,
    ).delete()


@transaction.atomic
def stop(suivi: Suivi, user: User | None, cause: PortalError | None = None) -> None:
    if suivi.par_fichiers:
        suivi_publie.stop(user or suivi.user, suivi.point)
    suivi.actif, suivi.par_fichiers = False, False
    suivi.motif_arret = cause.message if cause else ""
    suivi.save(update_fields=["actif", "par_fichiers", "motif_arret", "modifie_le"])
    details = {"cause": cause.code} if cause else {}
    journal.record("suivi.arrete", user=user, point=suivi.point.prm, objet=suivi, details=details)


def _next_night() -> dt.datetime:
    tonight = dt.datetime.combine(paris.today(), NIGHTLY_AT, paris.PARIS)
    return tonight if tonight > timezone.now() else tonight + DAY
