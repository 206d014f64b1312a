"""Creating, correcting, merging and splitting customers."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import Min
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods

from demandes.models import Demande
from demandes.services.preparation import noter_liste
from points.forms.clients import ClientForm
from points.models import Client
from points.regles import client as regles
from points.regles import noms
from points.selectors import clients as reading
from points.services import clients
from portal.accounts.guards import PageRequest, requires
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.errors import Conflict

CANDIDATES = 20
RECORDS_OFFERED = 500

page_or_form = require_http_methods(["GET", "HEAD", "POST"])


def _get(user: User, pk: int) -> Client:
    user.require(Droit.LIRE_AUTORISATIONS)
    return Client.objects.get_for(user, pk)


def _form(request: PageRequest, initial: dict[str, Any]) -> ClientForm:
    return ClientForm(request.POST if request.method == "POST" else None, initial=initial)


def _saved(form: ClientForm, save: Callable[..., Client], **arguments: Any) -> Client | None:
    if form.is_valid():
        try:
            return save(**arguments, **form.cleaned_data)
        except ValidationError as error:
            form.add_error(None, error)
    return None


def _ids(request: PageRequest, name: str) -> list[int]:
    return [int(each) for each in request.POST.getlist(name) if each.isdecimal() and len(each) < 19]


@page_or_form
@requires(Droit.DECLARER_AUTORISATION)
def nouveau(request: PageRequest) -> HttpResponse:
    """Shows who may already be this customer, once, before it makes another."""
    user, form = request.user, _form(request, {})
    alike: list[Client] = []
    if form.is_valid() and "homonyme" not in request.POST:
        typed = regles.tolerate(regles.Coordonnees(**form.cleaned_data))
        unsaved = Client(
            organisation_id=user.organisation_id, cle=noms.cle(typed.nom), **vars(typed)
        )
        alike = reading.doublons(unsaved) if user.can(Droit.LIRE_AUTORISATIONS) else []
    if not alike and (client := _saved(form, clients.creer, user=user)):
        return redirect(client)
    return render(request, "desk/client_form.html", {"form": form, "alike": alike, "client": None})


@page_or_form
@requires(Droit.DECLARER_AUTORISATION)
def modifier(request: PageRequest, pk: int) -> HttpResponse:
    client = _get(request.user, pk)
    phones = dict(zip(("telephone", "autre_telephone"), client.telephones, strict=False))
    form = _form(request, vars(client) | phones)
    if _saved(form, clients.modifier, client=client, user=request.user):
        messages.success(request, "La fiche est à jour.")
        return redirect(client)
    return render(request, "desk/client_form.html", {"form": form, "alike": [], "client": client})


@page_or_form
@requires(Droit.DECLARER_AUTORISATION)
def fusionner(request: PageRequest, pk: int) -> HttpResponse:
    user = request.user
    clients.require_staff(user)
    client = _get(user, pk)
    if request.method == "POST":
        try:
            for number in _ids(request, "doublon")[:1]:
                doublon = Client.objects.get_for(user, number)
                clients.fusionner(client=client, doublon=doublon, user=user)
                messages.success(request, f"La fiche n° {number} a rejoint celle-ci.")
                return redirect(client)
            messages.error(request, "Choisissez la fiche à fusionner.")
        except Conflict as error:
            messages.error(request, error.message)
    typed = "".join(filter(str.isprintable, request.GET.get("q", "")[:200])).strip()
    others = Client.objects.visible_to(user).actifs().filter(organisation=client.organisation_id)
    found = others.exclude(pk=client.pk).matching(typed).order_by("nom", "pk")[:CANDIDATES]
    candidates = list(found) if typed else reading.doublons(client)
    reading.add_ids(candidates)
    reading.noter_lecture(user, candidates)
    context = {"client": client, "typed": typed, "candidates": candidates}
    return render(request, "desk/client_fusion.html", context)


@page_or_form
@requires(Droit.DECLARER_AUTORISATION)
def scinder(request: PageRequest, pk: int) -> HttpResponse:
    user = request.user
    clients.require_staff(user)
    client = _get(user, pk)
    form = _form(request, {"type": client.type, "nom": client.nom})
    choisis = {name: _ids(request, name) for name in ("autorisations", "demandes")}
    if new := _saved(form, clients.scinder, client=client, user=user, choisis=choisis):
        messages.success(request, f"Cette fiche est maintenant séparée de la n° {client.pk}.")
        return redirect(new)
    requests = Demande.objects.visible_to(user).filter(fiche_client=client).order_by("-pk")
    demandes = list(requests[:RECORDS_OFFERED])
    noter_liste(demandes=demandes, user=user)
    signed = client.autorisations.annotate(premier_point=Min("points__identifiant"))
    context = {
        "client": client,
        "form": form,
        "choisis": choisis,
        "autorisations": list(signed.order_by("-pk")[:RECORDS_OFFERED]),
        "demandes": demandes,
    }
    return render(request, "desk/client_scission.html", context)
