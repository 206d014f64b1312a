from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_safe

from points.models import Point, Portefeuille
from portal.accounts.guards import PageRequest
from portal.accounts.roles import Droit
from portal.desk import entries, operators, today
from portal.jobs.models import OPEN, Job


@require_safe
def accueil(request: PageRequest) -> HttpResponse:
    user, now = request.user, timezone.now()
    # A conseiller follows their own customers; the other roles watch over everyone's.
    watches = user.can(Droit.ENVOYER_DEMANDE) or user.can(Droit.LIRE_JOURNAL)
    mine = {"moi": True, "equipe": False}.get(request.GET.get("vue", ""), not watches)
    added = Portefeuille.objects.filter(ajoute_par=user).order_by("-pk")
    recent = list(added.values_list("point", flat=True)[: today.SHOWN])
    points = Point.objects.visible_to(user).select_related("adresse_installation").in_bulk(recent)
    context = {
        "now": now,
        "mine": mine,
        "topics": today.topics(user, now, mine=mine),
        "operators": operators.health(now),
        "recent": [entries.of_point(points[pk]) for pk in recent if pk in points],
        "jobs": Job.objects.filter(user=user, etat__in=OPEN).order_by("pk")[:3],
    }
    return render(request, "desk/accueil.html", context)
