"""The point's "Services" tab."""

import datetime as dt
from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_http_methods, require_POST

from mesures import regles
from mesures.forms.acces import PublicationsForm, ServicesForm
from mesures.selectors.acces import Service, of_point
from mesures.services import acces
from mesures.services.acces.besoins import KINDS
from mesures.types_service import BRUTE, CORRIGEE, Frequence, TypeService, portee_of
from points import access
from points.models import Point
from points.selectors.profil import profil
from points.views import tabs
from points.views.next_page import next_page
from portal.accounts.guards import PageRequest, requires
from portal.accounts.roles import Droit
from portal.errors import PortalError
from portal.jobs.models import FAILED, Job
from portal.soap import sge, sge_codes
from portal.soap.errors import OperatorError

FAILURE_SHOWN_FOR = dt.timedelta(days=7)


@require_http_methods(["GET", "HEAD", "POST"])
@requires(Droit.LIRE_POINTS)
def services(request: PageRequest, prm: str) -> HttpResponse:
    point = tabs.get_point(request, prm)
    known = profil(point)
    small, granted = regles.is_small(known), access.find_by_scope(request.user, point.prm)
    offered = [t for t in TypeService.values if t != TypeService.PMAX or small is not False]
    allowed = [type for type in offered if portee_of(type) in granted]
    posted = request.POST if request.method == "POST" else None
    form = ServicesForm(posted, types=allowed, initial={"types": [TypeService.CDC]})
    context: dict[str, Any] = {}
    if posted is not None:
        request.user.require(Droit.COLLECTER_MESURES)
    if form.is_valid():
        try:
            job = acces.commander(user=request.user, point=point, **form.cleaned_data)
        except ValidationError as error:
            form.add_error(None, error)
        except PortalError as error:
            context["refusal"] = error
        else:
            return _started(request, point, job)
    found = of_point(request.user, point)
    context |= _jobs(request, point) | {
        "services": found,
        "lignes": [(each, _files(each), _files_form(each, small)) for each in found.en_cours],
        "form": form if allowed else None,
        "autorisation_partielle": len(allowed) < len(offered),
        "contrat_manquant": sge.contract_problem(),
        "obstacle": regles.point_refusal(known),
    }
    return tabs.render(request, point, "mesures/services/onglet.html", context, tab="services")


@require_POST
@requires(Droit.COLLECTER_MESURES)
def actualiser(request: PageRequest, prm: str) -> HttpResponse:
    point = tabs.get_point(request, prm)
    try:
        acces.actualiser(user=request.user, point=point)
    except OperatorError as error:
        messages.error(request, f"{error.message} {error.advice}")
    else:
        messages.success(request, "Liste des services actualisée auprès d’Enedis.")
    return redirect("mesures:services", point.prm)


@require_POST
@requires(Droit.COLLECTER_MESURES)
def arreter(request: PageRequest, prm: str) -> HttpResponse:
    point = tabs.get_point(request, prm)
    job = acces.arreter(user=request.user, point=point, types=[_type(request)])
    return _started(request, point, job)


@require_POST
@requires(Droit.COLLECTER_MESURES)
def fichiers(request: PageRequest, prm: str) -> HttpResponse:
    point, type = tabs.get_point(request, prm), _type(request)
    form = PublicationsForm(request.POST, type=type, small=regles.is_small(profil(point)))
    if not (form.is_valid() and form.fields):
        raise PortalError("Enedis ne publie pas ces fichiers à cette fréquence pour ce point.")
    chosen = {nature: {type: frequence} for nature, frequence in form.cleaned_data.items()}
    job = acces.modifier_options(
        user=request.user,
        point=point,
        publications=chosen.get(BRUTE),
        publications_corrigees=chosen.get(CORRIGEE),
    )
    return _started(request, point, job)


def _type(request: PageRequest) -> str:
    if (type := request.POST.get("type", "")) not in TypeService.values:
        raise PortalError("Ce type de service n’existe pas.")
    return type


def _started(request: PageRequest, point: Point, job: Job) -> HttpResponse:
    for avis in job.arguments["avis"]:
        messages.info(request, avis)
    return redirect(next_page(request) or reverse("mesures:services", args=[point.prm]))


def _jobs(request: PageRequest, point: Point) -> dict[str, Any]:
    """Those under way, and the latest if it failed."""
    visible = Job.objects.visible_to(request.user).filter(point=point.prm, kind__in=KINDS)
    recent = list(visible.order_by("-pk")[:10])
    failed = next(iter(recent), None)
    if failed and (
        failed.etat not in FAILED or timezone.now() - failed.cree_le > FAILURE_SHOWN_FOR
    ):
        failed = None
    code = failed.code_operateur if failed else ""
    return {
        "jobs": [job for job in recent if job.is_open],
        "echec": failed,
        "conseil": sge_codes.error(code).advice if code else "",
    }


def _files(service: Service) -> str:
    labels = dict(Frequence.choices)
    raw, corrected = service.publication, service.publication_corrigee
    parts = [
        labels.get(raw, raw),
        corrected and f"corrigés {labels.get(corrected, corrected).lower()}",
    ]
    text = ", ".join(filter(None, parts))
    return text[:1].upper() + text[1:] or "Aucun"


def _files_form(service: Service, small: bool | None) -> PublicationsForm | None:
    initial = {BRUTE: service.publication, CORRIGEE: service.publication_corrigee}
    form = PublicationsForm(type=service.type, small=small, initial=initial)
    return form if service.le_notre and form.fields else None
