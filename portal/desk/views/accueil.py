from typing import Any

from django.db.models import F, QuerySet
from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_safe

from points.models import Point, Portefeuille
from portal.accounts.guards import PageRequest
from portal.accounts.roles import Droit
from portal.accounts.viewer import Viewer
from portal.compiled import Among, compiled
from portal.desk import entries, operators, today
from portal.jobs.models import OPEN, Job


@require_safe
def accueil(request: PageRequest) -> HttpResponse:
    user, now = request.user, timezone.now()
    # A conseiller follows their own customers; the other roles watch over everyone's.
    watches = user.can(Droit.ENVOYER_DEMANDE) or user.can(Droit.LIRE_JOURNAL)
    mine = {"moi": True, "equipe": False}.get(request.GET.get("vue", ""), not watches)
    recent = _last_added(user=user.pk)
    points = {point.pk: point for point in _points(Viewer.of(user), keys=recent)} if recent else {}
    context = {
        "now": now,
        "mine": mine,
        "topics": today.topics(user, now, mine=mine),
        "operators": operators.health(now),
        "recent": [entries.of_point(points[pk]) for pk in recent if pk in points],
        "jobs": _open_jobs(user=user.pk),
    }
    return render(request, "desk/accueil.html", context)


@compiled
def _last_added(*, user: Any) -> QuerySet[Portefeuille, int]:
    added = Portefeuille.objects.filter(ajoute_par=user).order_by("-pk")
    return added.values_list("point", flat=True)[: today.SHOWN]


@compiled
def _points(viewer: Viewer, *, keys: Any) -> QuerySet[Point]:
    visible = Point.objects.visible_to(viewer).select_related("adresse_installation")
    return visible.filter(Among(F("pk"), keys))


@compiled
def _open_jobs(*, user: Any) -> QuerySet[Job]:
    return Job.objects.filter(user=user, etat__in=OPEN).order_by("pk")[:3]
