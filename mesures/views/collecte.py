"""The point's "Collectes" tab, and the actions of the points list."""

from typing import Any

from django.conf import settings
from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_GET, require_http_methods, require_POST

from mesures.collection import planning
from mesures.forms.collecte import CollecteForm
from mesures.models import Collecte
from mesures.services import collectes as services
from mesures.services import lots, suivi
from mesures.views import facturation
from points.models import Point
from points.views import tabs
from points.views.next_page import next_page
from portal import identifiers, paris
from portal.accounts.guards import PageRequest, requires
from portal.accounts.roles import Droit
from portal.errors import AutorisationRequired, PortalError
from portal.jobs.models import OPEN, Job
from portal.soap import sge
from portal.soap.errors import Refusal

RECENT = 10


@require_http_methods(["GET", "POST"])
@requires(Droit.LIRE_POINTS)
def collectes(request: PageRequest, prm: str) -> HttpResponseBase:
    point = tabs.get_point(request, prm)
    if request.method == "POST":
        request.user.require(Droit.COLLECTER_MESURES)
    context = _offer(request, point)
    form = context.get("form")
    if form and form.is_valid():
        try:
            services.collecter(
                user=request.user,
                point=point,
                key=form.key,
                periode=form.periode,
                cadre_acces=form.cadre_acces,
            )
        except PortalError as error:
            context["refusal"] = error
        else:
            return redirect("mesures:collectes", point.prm)
    context |= {"collectes": _recent(request, point), "suivi": suivi.current(request.user, point)}
    context["fichiers_possibles"] = settings.SGE_FILES_DIR and not sge.contract_problem()
    return tabs.render(request, point, "mesures/collectes.html", context, tab="collectes")


def _offer(request: PageRequest, point: Point) -> dict[str, Any]:
    if sge.problem() or not request.user.can(Droit.COLLECTER_MESURES):
        return {}
    try:
        keys = planning.available(request.user, point)
    except AutorisationRequired:
        if request.method == "POST":
            raise
        return {"needs_autorisation": True}
    except PortalError as error:
        return {"obstacle": error}
    data = request.POST if request.method == "POST" else None
    version = settings.SGE_MESURES_VERSION
    return {
        "form": CollecteForm(data, keys=keys, today=paris.today(), version=version),
        "missing_scopes": [each.label for each in planning.missing_scopes(request.user, point)],
    }


def _recent(request: PageRequest, point: Point) -> list[Collecte]:
    """The latest ones, with any older one that is still running or that a link names."""
    visible = Collecte.objects.visible_to(request.user).filter(point=point).order_by("-id")
    shown = visible.filter(pk__in=visible[:RECENT]) | visible.filter(job__etat__in=OPEN)
    if (named := request.GET.get("collecte", "")).isdecimal() and len(named) < 18:
        shown |= visible.filter(pk=int(named))
    return list(shown.detailed())


@require_GET
@requires(Droit.LIRE_POINTS)
def avancement(request: PageRequest, pk: int) -> HttpResponse:
    collecte = get_object_or_404(Collecte.objects.visible_to(request.user).detailed(), pk=pk)
    return _progress(request, collecte)


@require_POST
@requires(Droit.COLLECTER_MESURES)
def annuler(request: PageRequest, pk: int) -> HttpResponse:
    collecte = get_object_or_404(Collecte.objects.visible_to(request.user), pk=pk)
    return _progress(request, services.annuler(user=request.user, collecte=collecte))


def _progress(request: PageRequest, collecte: Collecte) -> HttpResponse:
    if not request.htmx:
        return redirect(collecte)
    return render(request, "mesures/collecte.html", {"collecte": collecte, "unfolded": True})


@require_POST
@requires(Droit.COLLECTER_MESURES)
def historique(request: PageRequest, prm: str) -> HttpResponse:
    point = tabs.get_point(request, prm)
    try:
        services.collecter_historique(user=request.user, point=point)
    except Refusal as refusal:
        if refusal.operator_code != "SGT4H9" or sge.contract_problem():
            raise
        # All the history that a meter has when it does not communicate.
        return facturation.actualiser(request, prm)
    return HttpResponseRedirect(
        next_page(request) or reverse("mesures:collectes", args=[point.prm])
    )


@require_POST
@requires(Droit.COLLECTER_MESURES)
def suivre(request: PageRequest, prm: str) -> HttpResponse:
    point = tabs.get_point(request, prm)
    actif = request.POST.get("actif") == "1"
    par_fichiers = {"fichiers": True, "appels": False}.get(request.POST.get("mode", ""))
    suivi.suivre(user=request.user, point=point, actif=actif, par_fichiers=par_fichiers)
    if actif and par_fichiers:
        messages.success(request, "Les fichiers quotidiens de ce point sont demandés à Enedis.")
    else:
        messages.success(
            request, "Ce point sera collecté chaque nuit." if actif else "Suivi arrêté."
        )
    return redirect("mesures:collectes", point.prm)


@require_POST
@requires(Droit.COLLECTER_MESURES)
def lot(request: PageRequest, action: str) -> HttpResponse:
    prms = [identifiers.compact(typed) for typed in request.POST.getlist("prm")]
    if not all(map(identifiers.PRM.fullmatch, prms)):
        raise PortalError("La sélection contient autre chose que des PRM.")
    result = lots.start(user=request.user, action=action, prms=prms)
    if isinstance(result, Job):
        return redirect(result.url) if result.url else redirect("desk:tache", result.pk)
    if result.success:
        messages.success(request, result.success)
    for refusal in result.refusals:
        messages.warning(request, refusal)
    return redirect("points:liste")
