from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_safe

from mesures.selectors import publications
from points.models import Point, Portefeuille
from portal.accounts.guards import PageRequest
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import chain
from portal.desk import entries, operators, today
from portal.jobs.models import OPEN, Job

JOBS_SHOWN = 3


@require_safe
def accueil(request: PageRequest) -> HttpResponse:
    user, now = request.user, timezone.now()
    mine = {"moi": True, "equipe": False}.get(request.GET.get("vue", ""), today.follows_own(user))
    context = {
        "now": now,
        "mine": mine,
        "acts": user.can(Droit.UTILISER_AUTORISATION) or user.can(Droit.PREPARER_DEMANDE),
        "topics": today.topics(user, now, mine=mine),
        "retards": publications.en_retard(user),
        "sealed": chain.head().rang if user.can(Droit.LIRE_JOURNAL) else None,
        "operators": operators.health(now),
        "recent": [entries.of_point(point) for point in _last_added(user)],
        "jobs": Job.objects.filter(user=user, etat__in=OPEN).order_by("pk")[:JOBS_SHOWN],
    }
    return render(request, "desk/accueil.html", context)


def _last_added(user: User) -> list[Point]:
    if not user.can(Droit.LIRE_POINTS):
        return []
    added = Portefeuille.objects.filter(ajoute_par=user, organisation=user.organisation_id)
    latest = added.select_related("point__adresse_installation").order_by("-pk")
    return [each.point for each in latest[: today.SHOWN]]
