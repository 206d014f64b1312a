"""Recording, showing, renewing and revoking an authorisation."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from dateutil.relativedelta import relativedelta
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods, require_POST, require_safe
from django_htmx.http import HttpResponseClientRedirect, HttpResponseClientRefresh

from points import jobs
from points.forms import ACCEPTED_FILES, AutorisationForm, RevocationForm, split_points
from points.forms.autorisations import ACCEPTED_RECORDINGS
from points.forms.clients import SUGGESTED
from points.models import (
    PORTEES_ELECTRICITE,
    Autorisation,
    Mode,
    Point,
    Portee,
    PrmRejete,
    Statut,
    TypeClient,
)
from points.selectors import clients
from points.services import autorisations, consultation, devis, preuves
from points.views.fiche import refresh
from points.views.next_page import next_page
from portal import identifiers, paris
from portal.accounts.guards import PageRequest, requires
from portal.accounts.models import User
from portal.accounts.names import name_for
from portal.accounts.roles import Droit
from portal.errors import PortalError
from portal.soap import sge, sge_codes
from portal.soap.errors import OperatorError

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
    return _declaration(request, initial | _asked_client(request), autorisations.declarer, {})


def _asked_client(request: PageRequest) -> dict[str, Any]:
    """`?client=` picks a customer. A partner's customer is copied: ours is another record."""
    client = clients.asked(request.user, request.GET.get("client", ""))
    if client is None:
        return {}
    if client.organisation_id == request.user.organisation_id:
        return {"client": client.pk}
    copied = ("type", "nom", "siret", "telephone", "email")
    return {f"client_{name}": getattr(client, name) for name in copied}


@page_or_form
@requires(Droit.DECLARER_AUTORISATION)
def renouveler(request: PageRequest, pk: int) -> HttpResponse:
    old = Autorisation.objects.get_for(request.user, pk)
    autorisations.require_renewable(old)
    renew = partial(autorisations.renouveler, autorisation=old)
    initial = autorisations.carried_over(old) | {"titulaire_depuis": old.emmenagement}
    return _declaration(request, initial, renew, {"ancienne": old})


def _declaration(
    request: PageRequest,
    initial: dict[str, Any],
    record: Callable[..., Autorisation],
    context: dict[str, Any],
) -> HttpResponse:
    # A renewal stays with its customer.
    picking = None if "ancienne" in context else request.user
    dialogue = "dialogue" in request.GET or "dialogue" in request.POST
    if request.method == "POST":
        form = AutorisationForm(request.POST, request.FILES, user=picking)
    else:
        form = _blank_form(request, initial, picking)
    if form.is_valid():
        try:
            autorisation = record(user=request.user, **form.cleaned_data)
        except ValidationError as error:
            form.add_error(None, error)
        else:
            _follow_up(request, autorisation)
            if dialogue and request.htmx:
                return HttpResponseClientRefresh()
            url = next_page(request) or autorisation.get_absolute_url()
            return HttpResponseClientRedirect(url) if request.htmx else redirect(url)
    template = "parts/autorisation_form" if request.htmx else "autorisation_nouvelle"
    context |= {"form": form, "next": next_page(request), "dialogue": dialogue}
    return render(request, f"points/{template}.html", context)


def _blank_form(
    request: PageRequest, initial: dict[str, Any], picking: User | None
) -> AutorisationForm:
    today = paris.today()
    # Those who work on the phone do so all day.
    theirs = Autorisation.objects.filter(creee_par=request.user).order_by("-expire_le", "-pk")
    usual = {
        "signee_le": today,
        "expire_le": today + USUAL_LIFE,
        "mode": theirs.values_list("mode", flat=True).first() or Mode.SIGNE,
        "points": "\n".join(initial["points"]),
    }
    form = AutorisationForm(initial=initial | usual, user=picking)
    if picking and len(initial["points"]) == 1:
        picker = form.fields["client"].widget
        point = identifiers.compact(initial["points"][0])
        if identifiers.PCE.fullmatch(point):
            likely = picker.own().matching(point) | picker.own().filter(
                pk__in=clients.just_seen(picking)
            )
            picker.suggestions = likely.order_by("-pk")[:SUGGESTED]
    return form


def _follow_up(request: PageRequest, autorisation: Autorisation) -> None:
    """Fetches what the new authorisation opens, for the points that the portal knows."""
    if autorisation.statut == Statut.EN_ATTENTE:
        message = "enregistrée. Avec sa preuve jointe, un gestionnaire pourra la valider."
        messages.info(request, f"{autorisation} {message}")
        devis.preparer(autorisation=autorisation, user=request.user)
        return
    if autorisation.statut != Statut.VALIDE:
        messages.warning(
            request, f"{autorisation} enregistrée, mais déjà expirée : elle n’ouvre rien."
        )
        return
    messages.success(request, f"{autorisation} enregistrée.")
    one_site = autorisation.nombre_points == 1
    started: list[str] = []
    if one_site:
        if Portee.DONNEES_CONTRACTUELLES in autorisation.portees:
            # Queued first, so that a worker asks for the bills while the contract is on its way.
            started = devis.preparer(autorisation=autorisation, user=request.user, consulte=True)
        _fetch_contracts(request, autorisation)
    if started or devis.preparer(autorisation=autorisation, user=request.user):
        # From a dialog, the page that opened it is loaded again.
        shown = next_page(request) or request.htmx.current_url_abs_path or ""
        if not urlsplit(shown).path.endswith("/consommation/"):
            messages.info(request, "Les consommations arrivent : voyez l’onglet Consommation.")
    elif not one_site:
        _fetch_contracts(request, autorisation)


def _fetch_contracts(request: PageRequest, autorisation: Autorisation) -> None:
    if Portee.DONNEES_CONTRACTUELLES not in autorisation.portees:
        return
    if sge.problem() or not request.user.can(Droit.CONSULTER_ENEDIS):
        return
    known = Point.objects.visible_to(request.user).filter(
        prm__in=autorisation.points.values("identifiant")
    )
    points = list(known[: jobs.MAX_POINTS + 1])
    if not points and autorisation.nombre_points == 1 and not autorisation.pour_gaz:
        _first_look(request, autorisation.identifiants()[0])
    elif len(points) == 1:
        refresh(request, points[0], quiet=True)
    elif 1 < len(points) <= jobs.MAX_POINTS:
        job = jobs.actualiser_lot(prms=[point.prm for point in points], user=request.user)
        messages.info(request, f"{job.libelle} lancée en tâche de fond.")


def _first_look(request: PageRequest, prm: str) -> None:
    """A mistyped PRM is best found out while the customer is still on the phone."""
    if not identifiers.PRM.fullmatch(prm):
        return
    try:
        consultation.consulter(prm=prm, user=request.user)
    except OperatorError as error:
        messages.warning(request, f"Enedis n’a pas livré le point {prm} : {error.message}")


@require_safe
@requires(Droit.LIRE_AUTORISATIONS)
def detail(request: PageRequest, pk: int) -> HttpResponse:
    return _detail(request, pk, RevocationForm())


def _detail(request: PageRequest, pk: int, revocation: RevocationForm) -> HttpResponse:
    related = Autorisation.objects.select_related(
        "organisation", "creee_par", "remplacee_par", "client"
    )
    autorisation = related.get_for(request.user, pk)
    named = autorisation.points.order_by("identifiant").values_list("identifiant", flat=True)
    page = Paginator(named, POINTS_A_PAGE).get_page(request.GET.get("page"))
    rejets = PrmRejete.objects.filter(couvert__autorisation=autorisation)
    oral = autorisation.mode == Mode.ORAL
    context = {
        "autorisation": autorisation,
        "creee_par": name_for(request.user, autorisation.creee_par, full=True),
        "revoquee_par": name_for(request.user, autorisation.revoquee_par, full=True),
        "preuve": getattr(autorisation, "preuve", None),
        "page": page,
        "sites": _sites(request, list(page)),
        "portees": [(portee.label, portee in autorisation.portees) for portee in Portee],
        "electrique": autorisation.pour_electricite,
        "mesurable": bool({Portee.MESURES, Portee.COURBE} & set(autorisation.portees)),
        "revocation": revocation,
        "accepted_files": ACCEPTED_FILES + (f",{ACCEPTED_RECORDINGS}" if oral else ""),
        "rejets": [
            (rejet, sge_codes.CODES[rejet.code].meaning)
            for rejet in rejets.select_related("couvert").order_by("pk")[:POINTS_A_PAGE]
        ],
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
    sent = request.POST if request.method == "POST" else request.GET
    form = AutorisationForm(sent, user=request.user)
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
