"""Ranks sites by what they could save on the TURPE, in the background."""

import datetime as dt
from collections import Counter
from decimal import Decimal

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone

from mesures.models import Collecte, Economie
from mesures.selectors.turpe import economies
from mesures.selectors.turpe.bareme import bareme
from mesures.selectors.turpe.economies import COLUMNS, JOB_KIND
from mesures.selectors.turpe.etudes import CONTRAT, EtudeDuPoint, cause, etudier_tous
from points import access
from points.models import Client, Point
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.errors import PortalError
from portal.jobs import services as jobs
from portal.jobs.handlers import Postpone, Run
from portal.jobs.models import OPEN, Job, Queue
from portal.ui.french import counted

BATCH = 100
PATIENCE = dt.timedelta(minutes=10)
DONE = "chiffres"


def jobs_of(user: User, client: Client | None) -> QuerySet[Job]:
    """The organisation's rankings of this customer, or of its whole portfolio, oldest first."""
    scope = {"client": client.pk if client else None}
    own = Job.objects.filter(kind=JOB_KIND, organisation=user.organisation_id)
    return own.filter(arguments__contains=scope).order_by("pk")


def classer(*, user: User, client: Client | None = None) -> Job:
    """Returns the ranking that is already under way, if one is."""
    user.require(Droit.LIRE_POINTS)
    user.require(Droit.UTILISER_AUTORISATION)
    bareme().grille(paris.today())
    if running := jobs_of(user, client).filter(etat__in=OPEN).last():
        return running
    page = reverse("mesures:economies_client", args=[client.pk]) if client else ""
    return jobs.enqueue(
        JOB_KIND,
        user=user,
        libelle=f"Économies de TURPE {'d’un client' if client else 'du portefeuille'}",
        queue=Queue.INTERACTIVE if client else Queue.BULK,
        arguments={"client": client.pk if client else None, "apres": 0, "comptes": {}},
        url=page or reverse("mesures:economies"),
        total=economies.points_of(user, client).count(),
    )


def work(run: Run) -> None:
    """Studies the points in the order of their ids, and keeps its place after each batch."""
    job, place = run.job, run.job.arguments
    user = run.checkpoint()
    client = Client.objects.numbered(place["client"]) if place["client"] else None
    if place["client"] and client is None:
        raise PortalError("Ce client n’existe plus.")
    remaining = economies.points_of(user, client).filter(pk__gt=place["apres"])
    if not place["apres"]:
        _wait_for_collections(job, remaining)
    ids = list(remaining.order_by("pk").values_list("pk", flat=True))
    for start in range(0, len(ids), BATCH):
        user = run.checkpoint() if start else user
        batch = ids[start : start + BATCH]
        rows, counts = [], Counter(place["comptes"])
        for _, found in etudier_tous(user, [Point(pk=pk) for pk in batch]):
            if isinstance(found, PortalError):
                counts[found.code] += 1
            else:
                counts[DONE] += 1
                rows.append(_row(user, found))
        with transaction.atomic():
            _replace(user, batch, rows)
            place.update(apres=batch[-1], comptes=dict(counts))
            job.save(update_fields=["arguments"])
            run.progress(counts.total(), max(job.total, counts.total()))
    if client is None:
        own = Economie.objects.filter(organisation=user.organisation_id)
        own.filter(calculee_le__lt=job.cree_le).delete()
    job.message = _summary(place["comptes"])


def _wait_for_collections(job: Job, points: QuerySet[Point]) -> None:
    """A history that is still arriving would be ranked on a part of its year."""
    now = timezone.now()
    under_way = Collecte.objects.filter(job__etat__in=OPEN, point__in=points)
    if now < job.cree_le + PATIENCE and under_way.exists():
        raise Postpone(now + dt.timedelta(seconds=3), "Attend la fin des collectes en cours.")


def _replace(user: User, point_ids: list[int], rows: list[Economie]) -> None:
    """Erasure locks the point too, so a row is never written after its consent was erased."""
    locked = Point.objects.filter(pk__in=point_ids).order_by("pk").select_for_update(no_key=True)
    still = access.covering(user, list(locked.values_list("prm", flat=True)), CONTRAT)
    Economie.objects.filter(organisation=user.organisation_id, point__in=point_ids).delete()
    Economie.objects.bulk_create(row for row in rows if row.point.prm in still)


def _row(user: User, site: EtudeDuPoint) -> Economie:
    actuel, annee, conseil = site.etude.actuel, site.etude.annee, site.conseil
    hours = conseil.option.heures_depassement
    return Economie(
        organisation_id=user.organisation_id,
        point=site.point,
        **{COLUMNS[portee]: day for portee, day in site.depuis.items()},
        debut=annee.periode.debut,
        fin=annee.periode.fin,
        jours=annee.jours,
        fiable=site.fiable,
        energie_kwh=round(annee.energie_kwh),
        formule=actuel.formule.code,
        puissances=actuel.souscription.texte,
        cout=actuel.cout.total,
        action=conseil.action,
        formule_conseillee=conseil.option.formule.code,
        puissances_conseillees=conseil.option.souscription.texte,
        economie=conseil.gain,
        heures_depassement=None if hours is None else hours.quantize(Decimal("0.1")),
        calculee_le=timezone.now(),
    )


def _summary(counts: dict[str, int]) -> str:
    parts = [counted(counts.get(DONE, 0), "site chiffré", "sites chiffrés")]
    parts += [
        f"{counted(count, 'site')} {cause(code)}" for code, count in counts.items() if code != DONE
    ]
    return f"{', '.join(parts)}."
