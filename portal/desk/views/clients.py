"""The list of customers, and a customer's page."""

from typing import Any

from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_safe

from demandes.services.preparation import noter_liste
from points.filters import ClientFilters
from points.models import Client
from points.regles import contact
from points.selectors import clients
from portal.accounts.guards import PageRequest, requires
from portal.accounts.roles import Droit
from portal.desk import client_actions, client_timeline
from portal.desk.client_overview import Overview
from portal.ui.lists import Column, Listing

EVENTS, ALL_EVENTS = 8, 200


class Clients(Listing):
    singular, plural, icon = "client", "clients", "users"
    empty_title = "Aucun client pour l’instant"
    empty_text = "Chaque autorisation et chaque demande de gaz crée la fiche de son client."
    filterset_class = ClientFilters
    default_sort = "-pk"
    columns = [
        Column("nom", "Client", sort="nom", url=Client.get_absolute_url),
        Column("pk", "N°", lambda c: str(c.pk), sort="pk", css="secondary"),
        Column("type", "Type", lambda c: c.get_type_display(), shown=False),
        Column("siret", "SIRET", css="secondary"),
        Column("telephone", "Téléphone", lambda c: contact.par_deux(c.telephone), css="nowrap"),
        Column(
            "autre", "Autre téléphone", lambda c: contact.par_deux(c.autre_telephone), shown=False
        ),
        Column("email", "E-mail", css="secondary"),
        Column("nombre_sites", "Sites autorisés", css="number secondary"),
        Column("autorise_jusqu_au", "Jusqu’au", css="secondary"),
        Column("organisation", "Organisation", lambda c: c.organisation.nom, css="secondary"),
    ]

    def prepare(self, rows: list[Any]) -> None:
        clients.add_consents(rows)
        clients.noter_lecture(self.request.user, rows)


@require_safe
@requires(Droit.LIRE_AUTORISATIONS)
def liste(request: PageRequest) -> HttpResponseBase:
    visible = Client.objects.visible_to(request.user).actifs().select_related("organisation")
    return Clients(request, visible).respond("desk/clients.html")


@require_safe
@requires(Droit.LIRE_AUTORISATIONS)
def detail(request: PageRequest, pk: int) -> HttpResponse:
    user = request.user
    client = Client.objects.select_related("organisation").get_for(user, pk)
    if client.pk != pk:
        return redirect(client)
    overview = Overview(client, user, request.GET)
    clients.noter_lecture(user, [client])
    noter_liste(demandes=[site.demande for site in overview.gaz if site.demande], user=user)
    limit = ALL_EVENTS if "historique" in request.GET else EVENTS
    events = client_timeline.latest(overview, limit + 1)
    can_merge = user.can(Droit.DECLARER_AUTORISATION) and not user.est_partenaire
    context = {
        "client": client,
        "overview": overview,
        "actions": client_actions.offered(overview, user),
        "events": events[:limit],
        "more_events": limit == EVENTS < len(events),
        "doublons": clients.doublons(client) if can_merge and not client.efface_le else [],
    }
    return render(request, "desk/client.html", context)
