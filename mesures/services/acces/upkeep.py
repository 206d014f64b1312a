"""Keeps each service within its authorisation, and queues whatever is owed to Enedis.

All that is owed can be read from the rows, so a lost, failed or cancelled job is only a delay.
"""

import datetime as dt
import logging
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q
from django.utils import timezone

from mesures import regles
from mesures.models import Besoin, ServiceAcces, Troncon
from mesures.models.acces import BesoinQuerySet, ServiceAccesQuerySet
from mesures.periode import DAY, Periode
from mesures.series import SerieKey, TypeMesure
from mesures.services import collectes
from mesures.services.acces import besoins, mirror
from mesures.types_service import EtatService, TypeService, portee_of
from points import access
from points.codes import Portee
from points.models import Acces, Autorisation, Point
from points.selectors.profil import raccordement
from portal import paris
from portal.accounts.models import User
from portal.errors import PortalError
from portal.jobs.models import OPEN, Job, Queue
from portal.soap import sge

logger = logging.getLogger(__name__)

# What one request or one sweep deals with. The next sweep takes the rest.
IN_A_REQUEST, IN_A_SWEEP = 40, 500
RETRY_STOP_AFTER = dt.timedelta(minutes=10)
RETRY_LIST_AFTER = dt.timedelta(hours=6)
# The previous day's curve is rarely there before this hour.
CURVE_READY_AT = dt.time(8)
# A Linky keeps about five months of curve in its own memory, and may send them when switched on.
METER_MEMORY = 150 * DAY
# Enedis gives up on a meter that it cannot reach after 19 days.
WAIT_FOR_CURVE = 25 * DAY
REPORTS_KEPT = 30 * DAY


def on_autorisation_change(*, autorisation: Autorisation, user: User, **_: Any) -> None:
    """Acts in the transaction of a revocation, a renewal or a new occupant's declaration."""
    named = Besoin.objects.open().filter(prm__in=autorisation.points.values("identifiant"))
    if named.exists():
        follow_autorisations(named, IN_A_REQUEST, Queue.INTERACTIVE, user)


def sweep() -> None:
    follow_autorisations(Besoin.objects.open(), IN_A_SWEEP, Queue.BULK)
    if not sge.contract_problem():
        _queue_overdue()
        _collect_new_curves()


@transaction.atomic
def follow_autorisations(
    needs: BesoinQuerySet, limit: int, queue: Queue, by: User | None = None
) -> None:
    """Moves each need whose authorisation has lapsed to the one that takes over, or ends it."""
    ended: dict[str, User] = {}
    renewed: dict[tuple[str, User], list[Besoin]] = defaultdict(list)
    for besoin in _lapsed(needs, limit):
        if renewal := _successor(besoin):
            besoin.autorisation = renewal
            if renewal.organisation_id == besoin.organisation_id:
                besoin.user = renewal.creee_par
            besoin.save(update_fields=["autorisation", "user"])
            renewed[besoin.prm, besoin.user].append(besoin)
        else:
            motif, cause = _why(besoin)
            besoins.close(besoin, motif, cause=cause)
            # A partner must not find its name on the stop of another's service, nor see it.
            own = by and by.organisation_id == besoin.organisation_id
            ended[besoin.prm] = by if by and own else besoin.user
    if sge.contract_problem():
        return
    for prm, user in ended.items():
        besoins.queue_upkeep(prm, user=user, libelle="Arrêt des services d’accès", queue=queue)
    for (_, user), moved in renewed.items():
        besoins.queue_order(moved, user=user, libelle="Prolongation des services", queue=queue)


def forget(prm: str, periode: Periode) -> None:
    """Deletes what began in the days of a point that are being erased, and has ended."""
    _closed().filter(prm=prm, cree_le__gte=periode.start, cree_le__lt=periode.end).delete()
    began = Q(debut=None) | Q(debut__gte=periode.debut, debut__lt=periode.fin)
    _idle().filter(began, prm=prm).delete()


def purge() -> None:
    """Deletes what ended before the retention delay, or concerns a point that is gone."""
    cutoff = timezone.now() - settings.RETENTION_DATA_DAYS * DAY
    gone = ~Exists(Point.objects.filter(prm=OuterRef("prm")))
    _closed().filter(Q(clos_le__lt=cutoff) | gone).delete()
    _idle().filter(Q(vu_le__lt=cutoff) | gone).delete()
    old = timezone.now() - REPORTS_KEPT
    Job.objects.filter(kind=besoins.UPKEEP_KIND, termine_le__lt=old).delete()


def _closed() -> BesoinQuerySet:
    settled = Besoin.objects.filter(clos_le__isnull=False, en_doute_depuis=None)
    return settled.exclude(service__in=ServiceAcces.objects.to_stop())


def _idle() -> ServiceAccesQuerySet:
    """A stop that is still to be confirmed keeps its row."""
    return ServiceAcces.objects.filter(
        Q(etat=EtatService.TERMINE) | Q(responsable=None), besoins=None, a_verifier_le=None
    )


def _lapsed(needs: BesoinQuerySet, limit: int) -> Iterator[Besoin]:
    today = paris.today()
    found = list(needs.filter(fin_choisie__lte=today).values_list("pk", flat=True)[:limit])
    for portee in (Portee.COURBE, Portee.MESURES):
        opened = Acces.objects.open_on(today).filter(
            organisation=OuterRef("organisation"), identifiant=OuterRef("prm"), portee=portee
        )
        covering = opened.filter(autorisation=OuterRef("autorisation"))
        borrowed = ~Q(autorisation__organisation=F("organisation"))
        lapsed = ~Exists(covering) | (borrowed & Exists(opened.filter(repli=False)))
        types = [type for type in TypeService.values if portee_of(type) == portee]
        found += needs.filter(lapsed, type__in=types).values_list("pk", flat=True)[:limit]
    locked = Besoin.objects.open().select_for_update(of=["self"], skip_locked=True)
    yield from locked.filter(pk__in=found).select_related("autorisation").order_by("prm")[:limit]


def _successor(besoin: Besoin) -> Autorisation | None:
    """The latest renewal of the need's authorisation, if it still covers that service.

    A partner's authorisation serves the supplier only until it has its own for the same occupant.
    """
    if besoin.fin_choisie and besoin.fin_choisie <= paris.today():
        return None
    grants = access.rows_of(besoin.organisation_id, portee_of(besoin.type))
    grants = grants.filter(identifiant=besoin.prm)
    if grants.filter(autorisation=besoin.autorisation_id, repli=True).exists():
        return grants.select_related("autorisation")[0].autorisation
    first = latest = besoin.autorisation
    while following := getattr(latest, "remplacee_par", None):
        latest = following
    if not (first and latest) or latest == first or latest.client_id != first.client_id:
        return None
    return latest if grants.filter(autorisation=latest).exists() else None


def _why(besoin: Besoin) -> tuple[str, str]:
    autorisation, today = besoin.autorisation, paris.today()
    if besoin.fin_choisie and besoin.fin_choisie <= today:
        return "La date de fin choisie est atteinte.", "fin"
    if autorisation and autorisation.revoquee_le:
        return "L’autorisation du client a été révoquée.", "revocation"
    if autorisation and autorisation.expire_le < today:
        return "L’autorisation du client a expiré.", "expiration"
    return "L’autorisation du client ne couvre plus ce service.", "autorisation"


@transaction.atomic
def _queue_overdue() -> None:
    now = timezone.now()
    busy = Job.objects.filter(point=OuterRef("prm"), kind__in=besoins.KINDS, etat__in=OPEN)
    services = ServiceAcces.objects.filter(~Exists(busy), responsable__isnull=False)
    stops = services.to_stop().exclude(arret_a_retenter_le__gt=now)
    in_doubt = Besoin.objects.filter(~Exists(busy), en_doute_depuis__lt=now - mirror.LISTING_LAG)
    tried = Job.objects.filter(
        point=OuterRef("prm"), kind=besoins.UPKEEP_KIND, cree_le__gt=now - mirror.LISTING_LAG
    )
    owed = {
        "Arrêt des services d’accès": stops.values_list("prm", "responsable"),
        "Recherche d’une commande": in_doubt.filter(~Exists(tried)).values_list("prm", "user"),
        "Vérification des services d’accès": services.filter(a_verifier_le__lte=now).values_list(
            "prm", "responsable"
        ),
    }
    queued: set[str] = set()
    for libelle, rows in owed.items():
        for prm, user_id in rows[:IN_A_SWEEP]:
            if prm in queued:
                continue
            queued.add(prm)
            # Should the job fail, these say when to try again.
            stops.filter(prm=prm).update(arret_a_retenter_le=now + RETRY_STOP_AFTER)
            services.filter(prm=prm, a_verifier_le__lte=now).update(
                a_verifier_le=now + RETRY_LIST_AFTER
            )
            user = User.objects.get(pk=user_id)
            besoins.queue_upkeep(prm, user=user, libelle=libelle, queue=Queue.BULK)


def _collect_new_curves() -> None:
    """Once a curve service has run for a day, asks for the curve each morning until it comes."""
    today = paris.today()
    due = Besoin.objects.open().filter(
        collecte_le__lte=timezone.now(), service__etat=EtatService.ACTIF, service__debut__lt=today
    )
    tomorrow = dt.datetime.combine(today + DAY, CURVE_READY_AT, paris.PARIS)
    for besoin in due.select_related("user__organisation")[:IN_A_SWEEP]:
        try:
            with transaction.atomic():
                asked = _collect(besoin, today)
        except PortalError as error:
            logger.info("Besoin %s: no first collection (%s)", besoin.pk, error.code)
            asked = False
        again = asked and timezone.now() - besoin.cree_le < WAIT_FOR_CURVE
        Besoin.objects.filter(pk=besoin.pk).update(collecte_le=tomorrow if again else None)


def _collect(besoin: Besoin, today: dt.date) -> bool:
    point = Point.objects.filter(prm=besoin.prm).first()
    # Larger meters always record their curve: the service changes nothing there.
    if not (point and besoin.user.is_active) or regles.is_small(raccordement(point)) is False:
        return False
    curve = Troncon.objects.filter(
        serie__point=point, serie__sens=besoin.sens, minutes_connues__gt=0
    )
    if curve.filter(debut__gte=paris.midnight(today - 3 * DAY)).exists():
        return False
    collectes.collecter(
        user=besoin.user,
        point=point,
        key=SerieKey(TypeMesure.COURBE.value, "PA", besoin.sens),
        periode=Periode(today - METER_MEMORY, today),
    )
    return True
