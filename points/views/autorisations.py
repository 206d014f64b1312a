"""Recording, showing, renewing and revoking an authorisation."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from dateutil.relativedelta import relativedelta
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods, require_POST, require_safe
from django_htmx.http import HttpResponseClientRedirect

from points import jobs
from points.forms import ACCEPTED_FILES, AutorisationForm, RevocationForm, split_points
from points.models import PORTEES_ELECTRICITE, Autorisation, Point, Portee, Statut, TypeClient
from points.services import autorisations, preuves
from points.views.fiche import refresh
from points.views.next_page import next_page
from portal import identifiers, paris
from portal.accounts.guards import PageRequest, requires
from portal.accounts.names import name_for
from portal.accounts.roles import Droit
from portal.errors import PortalError
from portal.soap import sge

USUAL_LIFE = relativedelta(years=1, days=-1)
POINTS_A_PAGE = 50
MAX_PRINTED_POINTS = 2000

page_or_form = require_http_methods(["GET", "HEAD", "POST"])


@page_or_form
@requires(Droit.DECLARER_AUTORISATION)
def nouvelle(request: PageRequest) -> HttpResponse:
    points = split_points("\n".join(request.GET.getlist("points")))
    gas = bool(points) and all(identifiers.compact(each).startswith("GI") for each in points)
    portees = [Portee.CHANGEMENT_FOURNISSEUR] if gas else list(PORTEES_ELECTRICITE)
    initial = {
        "points": points,
        "client_type": TypeClient.PERSONNE,
        "portees": request.GET.getlist("portees") or portees,
    }
    return _declaration(request, initial, autorisations.declarer, {})


@page_or_form
@requires(Droit.DECLARER_AUTORISATION)
def renouveler(request: PageRequest, pk: int) -> HttpResponse:
    old = Autorisation.objects.get_for(request.user, pk)
    autorisations.require_renewable(old)
    renew = partial(autorisations.renouveler, autorisation=old)
    return _declaration(request, autorisations.carried_over(old), renew, {"ancienne": old})


def _declaration(
    request: PageRequest,
    initial: dict[str, Any],
    record: Callable[..., Autorisation],
    context: dict[str, Any],
) -> HttpResponse:
    today = paris.today()
    if request.method == "POST":
        form = AutorisationForm(request.POST, request.FILES)
    else:
        dates = {"signee_le": today, "expire_le": today + USUAL_LIFE}
        form = AutorisationForm(initial=initial | dates | {"points": "\n".join(initial["points"])})
    if form.is_valid():
        try:
            autorisation = record(user=request.user, **form.cleaned_data)
        except ValidationError as error:
            form.add_error(None, error)
        else:
            _follow_up(request, autorisation)
            url = next_page(request) or autorisation.get_absolute_url()
            return HttpResponseClientRedirect(url) if request.htmx else redirect(url)
    template = "parts/autorisation_form" if request.htmx else "autorisation_nouvelle"
    return render(
        request, f"points/{template}.html", context | {"form": form, "next": next_page(request)}
    )


def _follow_up(request: PageRequest, autorisation: Autorisation) -> None:
    """Fetches what the new authorisation opens, for the points that the portal knows."""
    if autorisation.statut != Statut.VALIDE:
        messages.warning(
            request, f"{autorisation} enregistrée, mais déjà expirée : elle n’ouvre rien."
        )
        return
    messages.success(request, f"{autorisation} enregistrée.")
    if Portee.DONNEES_CONTRACTUELLES not in autorisation.portees:
        return
    if sge.problem() or not request.user.can(Droit.CONSULTER_ENEDIS):
        return
    known = Point.objects.visible_to(request.user).filter(
        prm__in=autorisation.points.values("identifiant")
    )
    points = list(known[: jobs.MAX_POINTS + 1])
    if len(points) == 1:
        refresh(request, points[0])
    elif 1 < len(points) <= jobs.MAX_POINTS:
        job = jobs.actualiser_lot(prms=[point.prm for point in points], user=request.user)
        messages.info(request, f"{job.libelle} lancée en tâche de fond.")


@require_safe
@requires(Droit.LIRE_AUTORISATIONS)
def detail(request: PageRequest, pk: int) -> HttpResponse:
    return _detail(request, pk, RevocationForm())


def _detail(request: PageRequest, pk: int, revocation: RevocationForm) -> HttpResponse:
    related = Autorisation.objects.select_related("organisation", "creee_par", "remplacee_par")
    autorisation = related.get_for(request.user, pk)
    named = autorisation.points.order_by("identifiant").values_list("identifiant", flat=True)
    page = Paginator(named, POINTS_A_PAGE).get_page(request.GET.get("page"))
    context = {
        "autorisation": autorisation,
        "creee_par": name_for(request.user, autorisation.creee_par, full=True),
        "revoquee_par": name_for(request.user, autorisation.revoquee_par, full=True),
        "preuve": getattr(autorisation, "preuve", None),
        "page": page,
        "sites": _sites(request, list(page)),
        "portees": [(portee.label, portee in autorisation.portees) for portee in Portee],
        "electrique": bool(set(PORTEES_ELECTRICITE) & set(autorisation.portees)),
        "mesurable": bool({Portee.MESURES, Portee.COURBE} & set(autorisation.portees)),
        "revocation": revocation,
        "accepted_files": ACCEPTED_FILES,
    }
    return render(request, "points/autorisation.html", context)


def _sites(request: PageRequest, identifiants: Sequence[str]) -> list[tuple[str, Point | None]]:
    visible = Point.objects.visible_to(request.user).select_related("adresse_installation")
    known = visible.in_bulk(identifiants, field_name="prm")
    return [(identifiant, known.get(identifiant)) for identifiant in identifiants]


@require_POST
@requires(Droit.REVOQUER_AUTORISATION)
def revoquer(request: PageRequest, pk: int) -> HttpResponse:
    autorisation = Autorisation.objects.get_for(request.user, pk)
    form = RevocationForm(request.POST)
    if not form.is_valid():
        request.user.require(Droit.LIRE_AUTORISATIONS)
        messages.error(
            request,
            "L’autorisation n’est pas révoquée : indiquez un motif, en 500 caractères au plus.",
        )
        return _detail(request, pk, form)
    autorisations.revoquer(autorisation=autorisation, user=request.user, **form.cleaned_data)
    messages.success(request, f"{autorisation} révoquée : elle n’ouvre plus aucune donnée.")
    return redirect(autorisation)


@require_safe
@requires(Droit.LIRE_AUTORISATIONS)
def preuve(request: PageRequest, pk: int) -> HttpResponse:
    return preuves.telecharger(autorisation_id=pk, user=request.user)


@require_POST
@requires(Droit.DECLARER_AUTORISATION)
def joindre(request: PageRequest, pk: int) -> HttpResponse:
    autorisation = Autorisation.objects.get_for(request.user, pk)
    if "fichier" not in request.FILES:
        messages.error(request, "Choisissez le fichier à joindre.")
        return redirect(autorisation)
    try:
        preuves.joindre(
            autorisation=autorisation,
            user=request.user,
            fichier=request.FILES.getlist("fichier")[0],
        )
    except ValidationError as error:
        messages.error(request, " ".join(error.messages))
    else:
        messages.success(request, "La preuve est jointe.")
    return redirect(autorisation)


@page_or_form
@requires(Droit.DECLARER_AUTORISATION)
def formulaire(request: PageRequest) -> HttpResponse:
    """The form to sign, filled with whatever is known. Names come by POST, to stay out of logs."""
    form = AutorisationForm(request.POST if request.method == "POST" else request.GET)
    form.is_valid()
    known = form.cleaned_data
    typed = known.get("points", [])
    if len(typed) > MAX_PRINTED_POINTS:
        raise PortalError("Le formulaire imprimable tient 2 000 points au plus.")
    try:
        points = list(dict.fromkeys(map(identifiers.clean_prm_or_pce, typed)))
    except ValidationError as error:
        raise PortalError(" ".join(error.messages)) from error
    context = {
        "connu": dict.fromkeys(form.fields, "") | known,
        "sites": _sites(request, points) or [("", None)] * 3,
        "portees": [(portee.label, portee in known.get("portees", [])) for portee in Portee],
        "beneficiaire": request.user.organisation,
    }
    return render(request, "points/formulaire.html", context)
