"""A point's network cost, the rankings by saving, and the printable summaries."""

from typing import Any

from django.db.models import Count, Min, Q, QuerySet, Sum
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.html import format_html
from django.utils.http import urlencode
from django.views.decorators.http import require_GET, require_http_methods, require_POST

from mesures import impression
from mesures.filters import EconomieFilters
from mesures.forms.turpe import EssaiForm, query_of
from mesures.models import Economie
from mesures.selectors.turpe import economies, feuilles
from mesures.selectors.turpe.etudes import etudier
from mesures.services import classement
from mesures.turpe import tableaux
from mesures.turpe.conseil import ACTIONS, CHANGER, CONSERVER, RENFORCER, euros
from points.models import Client
from points.views import tabs
from portal.accounts.guards import PageRequest, requires
from portal.accounts.roles import Droit
from portal.errors import PortalError
from portal.ui.lists import COSTLY_COUNT_LIMIT, BulkAction, Column, Listing
from portal.ui.templatetags import ui

ESSAI = "essai-resultat"


@require_GET
@requires(Droit.UTILISER_AUTORISATION)
def cout(request: PageRequest, prm: str) -> HttpResponse:
    point, template = tabs.get_point(request, prm), "mesures/turpe/point.html"
    is_trial = request.htmx.target == ESSAI
    try:
        site = etudier(request.user, point)
    except PortalError as error:
        if is_trial:
            raise
        return tabs.render(request, point, template, {"obstacle": error}, tab="turpe")
    etude = site.etude
    asked = request.GET if "formule" in request.GET else query_of(site.conseil.option.souscription)
    form = EssaiForm(asked, etude)
    context: dict[str, Any] = impression.context_of(site) | {"form": form}
    if form.is_valid() and form.option:
        context["essai"] = form.option
        context["essai_lignes"] = tableaux.comparer(etude.actuel, form.option)
        context["essai_economie"] = etude.economie(form.option)
    if is_trial:
        return render(request, "mesures/turpe/essai.html", context)
    context["options"] = [
        (option, etude.economie(option), urlencode(query_of(option.souscription)))
        for option in etude.options
    ]
    return tabs.render(request, point, template, context, tab="turpe")


@require_GET
@requires(Droit.UTILISER_AUTORISATION)
def synthese_du_point(request: PageRequest, prm: str) -> HttpResponse:
    point = tabs.get_point(request, prm)
    back = reverse("mesures:turpe", args=[point.prm])
    return HttpResponse(impression.synthese(feuilles.of_point(request.user, point), retour=back))


@require_GET
@requires(Droit.UTILISER_AUTORISATION)
def synthese_des_sites(request: PageRequest, pk: int | None = None) -> HttpResponse:
    if client := _client(request, pk):
        found = feuilles.of_client(request.user, client)
    else:
        found = feuilles.of_prms(request.user, request.GET.getlist("prm"))
    return HttpResponse(impression.synthese(found, retour=_page(client)))


def _client(request: PageRequest, pk: int | None) -> Client | None:
    return None if pk is None else Client.objects.get_for(request.user, pk)


def _page(client: Client | None) -> str:
    if client:
        return reverse("mesures:economies_client", args=[client.pk])
    return reverse("mesures:economies")


def _imprimer(request: PageRequest, rows: QuerySet[Economie]) -> HttpResponse:
    prms = ",".join(rows.values_list("point__prm", flat=True))
    return redirect(f"{reverse('mesures:synthese_sites')}?prm={prms}")


def _site(row: Any) -> str:
    url, where = reverse("mesures:turpe", args=[row.point.prm]), (row.client_nom, _commune(row))
    link = format_html('<a href="{}">{}</a>', url, ui.identifier(row.point.prm))
    return format_html("{}<small>{}</small>", link, " · ".join(filter(None, where)))


def _commune(row: Economie) -> str:
    adresse = getattr(row.point, "adresse_installation", None)
    return adresse.commune_libelle if adresse else ""


def _conseil(row: Economie) -> str:
    if row.action == CONSERVER:
        return "Conserver"
    label = row.formule_conseillee
    if row.action == RENFORCER:
        label = ui.badge("Puissance insuffisante", "warning")
    return format_html("{}<small>{}</small>", label, row.puissances_conseillees)


def _mesures(row: Economie) -> str:
    partial = "" if row.fiable else format_html("<small>{}</small>", "données partielles")
    return format_html("{}&nbsp;j{}", row.jours, partial)


class Economies(Listing):
    singular, plural, icon = "site chiffré", "sites chiffrés", "piggy-bank"
    empty_title = "Aucun site chiffré"
    empty_text = "Lancez le calcul : il porte sur les sites autorisés qui ont des mesures."
    filterset_class = EconomieFilters
    default_sort = "-economie"
    count_limit = COSTLY_COUNT_LIMIT
    bulk_limit = feuilles.MAX_SITES
    columns = [
        Column("prm", "PRM", lambda row: row.point.prm, html=_site, identifier=True),
        Column("client_nom", "Client", shown=False),
        Column("commune", "Commune", _commune, shown=False),
        Column(
            "formule",
            "Formule actuelle",
            html=lambda row: format_html("{}<small>{}</small>", row.formule, row.puissances),
            css="secondary",
        ),
        Column("puissances", "Puissances actuelles", shown=False),
        Column(
            "action", "Conseil", lambda row: ACTIONS[row.action], html=_conseil, css="secondary"
        ),
        Column("formule_conseillee", "Formule conseillée", shown=False),
        Column("puissances_conseillees", "Puissances conseillées", shown=False),
        Column("heures_depassement", "Dépassements acceptés (h/an)", shown=False),
        Column("energie_kwh", "kWh par an", sort="energie_kwh", css="number secondary"),
        Column("jours", "Jours mesurés", html=_mesures, css="number secondary"),
        Column("fiable", "Données suffisantes", shown=False),
        Column(
            "cout",
            "Coût (€ HT/an)",
            sort="cout",
            html=lambda r: euros(r.cout, 0),
            css="number secondary",
        ),
        Column(
            "economie",
            "Économie (€ HT/an)",
            sort="economie",
            html=lambda row: format_html("<strong>{}</strong>", euros(row.economie, 0)),
            css="number",
        ),
        Column("calculee_le", "Calculée le", shown=False),
    ]
    actions = [
        BulkAction(
            "synthese", "Synthèse à imprimer", _imprimer, Droit.UTILISER_AUTORISATION, "printer"
        )
    ]

    def prepare(self, rows: list[Any]) -> None:
        names = economies.record_read(self.request.user, rows)
        for row in rows:
            row.client_nom = names.get(row.point.prm, "")

    def totals(self) -> dict[str, Any]:
        return self.visible.aggregate(
            sites=Count("pk"),
            a_changer=Count("pk", filter=Q(action=CHANGER)),
            a_renforcer=Count("pk", filter=Q(action=RENFORCER)),
            total_cout=Sum("cout"),
            total_economie=Sum("economie"),
            premier=Min("calculee_le"),
        )


@require_http_methods(["GET", "POST"])
@requires(Droit.UTILISER_AUTORISATION)
def liste(request: PageRequest, pk: int | None = None) -> HttpResponseBase:
    client = _client(request, pk)
    context = {"client": client, "job": classement.jobs_of(request.user, client).last()}
    listing = Economies(request, economies.of_client(request.user, client))
    return listing.respond("mesures/turpe/economies.html", context)


@require_POST
@requires(Droit.UTILISER_AUTORISATION)
def classer(request: PageRequest, pk: int | None = None) -> HttpResponse:
    client = _client(request, pk)
    classement.classer(user=request.user, client=client)
    return redirect(_page(client))
