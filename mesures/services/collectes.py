"""Starting and cancelling collections, for pages, API and imports alike."""

import datetime as dt
from collections.abc import Mapping

from django.db import transaction
from django.http import Http404

from mesures import access
from mesures.collection import planning
from mesures.models import Collecte, Nature, Volet
from mesures.periode import Periode
from mesures.series import SerieKey, TypeMesure
from points.models import Point
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.jobs import services as jobs
from portal.jobs.models import OPEN, Queue
from portal.soap import sge

JOB_KIND = "mesures.collecte"
# A month of curve: about what a person will sit and wait for.
INTERACTIVE_WINDOWS = 5
QUOTE_ORDER = (TypeMesure.ENERGIE, TypeMesure.INDEX, TypeMesure.PMAX, TypeMesure.COURBE)


def collecter(
    *, user: User, point: Point, key: SerieKey, periode: Periode, cadre_acces: str = ""
) -> Collecte:
    """Asks for one series again over the whole period, even where it is already stored."""
    require_collector(user, point)
    plan = planning.one_series(user, point, key, periode, cadre_acces)
    queue = Queue.INTERACTIVE if plan.windows <= INTERACTIVE_WINDOWS else Queue.BULK
    return _start(user, point, Nature.PERIODE, plan, queue)


def collecter_historique(*, user: User, point: Point, presse: bool = False) -> Collecte:
    """Everything that the point has and is not stored yet. Returns the one under way, if any.

    With `presse` someone is waiting, and all but the curve goes ahead of bulk work.
    """
    require_collector(user, point)
    plan = planning.every_series(user, point)
    if presse:
        plan.volets.sort(key=lambda volet: QUOTE_ORDER.index(volet.type))
    queue = Queue.INTERACTIVE if presse else Queue.BULK
    return _start_once(user, point, Nature.HISTORIQUE, plan, queue)


def rattraper(
    *, user: User, point: Point, since: dt.date, fins: Mapping[str, dt.date] | None = None
) -> Collecte | None:
    """A followed point's nightly collection. `fins` keeps only these types, up to these days."""
    require_collector(user, point)
    plan = planning.every_series(user, point, since, consented=True)
    if fins is not None:
        for volet in plan.volets:
            volet.fin = volet.curseur = fins.get(volet.type, volet.debut)
        plan.volets = [volet for volet in plan.volets if volet.periode and not volet.key.mensuelle]
    return _start_once(user, point, Nature.SUIVI, plan) if plan.volets else None


def annuler(*, user: User, collecte: Collecte) -> Collecte:
    user.require(Droit.COLLECTER_MESURES)
    if not Collecte.objects.visible_to(user).filter(pk=collecte.pk).exists():
        raise Http404
    jobs.cancel(job=collecte.job, user=user)
    return Collecte.objects.detailed().get(pk=collecte.pk)


def require_collector(user: User, point: Point) -> None:
    user.require(Droit.COLLECTER_MESURES)
    access.require_point(user, point)


def _start_once(
    user: User, point: Point, nature: Nature, plan: planning.Plan, queue: Queue = Queue.BULK
) -> Collecte:
    with transaction.atomic():
        Point.objects.select_for_update(no_key=True).get(pk=point.pk)
        under_way = point.collectes.filter(
            nature=nature,
            job__etat__in=OPEN,
            job__annulation_demandee=False,
            job__organisation=user.organisation_id,
        )
        return under_way.first() or _start(user, point, nature, plan, queue)


@transaction.atomic
def _start(user: User, point: Point, nature: Nature, plan: planning.Plan, queue: Queue) -> Collecte:
    sge.require_configured()
    subject = plan.volets[0].key if nature == Nature.PERIODE else nature.label
    job = jobs.enqueue(
        JOB_KIND,
        user=user,
        libelle=f"Collecte : {subject}",
        queue=queue,
        point=point.prm,
        total=plan.windows,
    )
    collecte = Collecte.objects.create(point=point, job=job, nature=nature, avis=plan.avis)
    for volet in plan.volets:
        volet.collecte = collecte
    Volet.objects.bulk_create(plan.volets)
    job.url = collecte.get_absolute_url()
    job.save(update_fields=["url"])
    journal.record(
        "collecte.demandee", user=user, point=point.prm, objet=collecte, details={"nature": nature}
    )
    return collecte
