"""Bulk orders: the form, the list, and what has come of each."""

from collections.abc import Iterable
from typing import Any

import django_filters
from django.conf import settings
from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_GET, require_http_methods, require_POST

from mesures.forms.fichiers import CommandeForm
from mesures.models import Commande, EtatLigne, Fichier, TypeCommande
from mesures.selectors import commandes
from mesures.services.commandes import ordering
from points.models import Client
from portal import identifiers
from portal.accounts.guards import PageRequest, requires
from portal.accounts.roles import Droit
from portal.errors import PortalError
from portal.soap import sge
from portal.ui.lists import Column, Listing

TONES = {"recu": "success", "attendu": "info", "manquant": "danger", "ecarte": "neutral"}
SHOWN_FILES = 20


def _counted(etat: str, label: str, css: str = "number secondary") -> Column:
    return Column(etat, label, lambda commande: commande.decompte[etat], css=css)


class Commandes(Listing):
    singular, plural, icon = "commande", "commandes", "package"
    empty_title = "Aucune commande groupée"
    empty_text = "Une commande demande d’un coup l’historique de milliers de points."
    columns = [
        Column("pk", "Commande", str, url=Commande.get_absolute_url, css="nowrap"),
        Column("titre", "Mesures", css="secondary"),
        Column("points", "Points", css="number"),
        _counted("recu", "Reçus", "number"),
        _counted("attendu", "Attendus"),
        _counted("manquant", "Manquants"),
        Column("cree_le", "Passée le", lambda each: each.job.cree_le, css="nowrap secondary"),
    ]

    def prepare(self, rows: list[Any]) -> None:
        commandes.count(rows)


class LigneCommandeFilters(django_filters.FilterSet):
    prm = django_filters.CharFilter(label="PRM", method="starting")
    etat = django_filters.ChoiceFilter(label="État", choices=EtatLigne.choices, empty_label="Tous")
    type = django_filters.ChoiceFilter(
        label="Mesures", choices=TypeCommande.choices, empty_label="Toutes"
    )

    def starting(self, lignes: QuerySet[Any], name: str, typed: str) -> QuerySet[Any]:
        return lignes.filter(prm__startswith=identifiers.compact(typed))


class Historiques(Listing):
    singular, plural, icon = "historique", "historiques", "package"
    filterset_class = LigneCommandeFilters
    natural_order = ("prm", "pk")
    columns = [
        Column("prm", "PRM", identifier=True),
        Column("type", "Mesures", lambda each: each.get_type_display(), css="narrow"),
        Column("etat", "État", lambda e: EtatLigne(e.etat).label, tone=lambda e: TONES[e.etat]),
        Column("recu_le", "Reçu le", css="nowrap secondary"),
        Column("motif", "Détail", css="secondary"),
    ]


def _commande(request: PageRequest, pk: int) -> Any:
    visible = Commande.objects.visible_to(request.user).select_related("job__user")
    return get_object_or_404(visible, pk=pk)


@require_GET
@requires(Droit.CHARGER_FICHIERS)
def liste(request: PageRequest) -> HttpResponseBase:
    visible = Commande.objects.visible_to(request.user).select_related("job")
    return Commandes(request, visible).respond("mesures/fichiers/commandes.html")


def form_for(request: PageRequest, prms: Iterable[str]) -> HttpResponse:
    """The form, filled with the points of a list, a customer or an import."""
    return _form_page(request, CommandeForm(initial={"prms": "\n".join(prms)}))


def _form_page(request: PageRequest, form: CommandeForm, **context: Any) -> HttpResponse:
    context |= {
        "form": form,
        "obstacle": sge.problem() or sge.contract_problem(),
        "dossier": settings.SGE_FILES_DIR,
    }
    return render(request, "mesures/fichiers/commander.html", context)


@require_http_methods(["GET", "POST"])
@requires(Droit.CHARGER_FICHIERS)
def nouvelle(request: PageRequest) -> HttpResponse:
    if request.method == "GET":
        named = request.GET.get("client", "")
        if not (named.isdecimal() and len(named) < 18):
            return form_for(request, [])
        client = Client.objects.get_for(request.user, int(named))
        return form_for(request, commandes.prms_of(request.user, client))
    if "prms" not in request.POST:
        return form_for(request, request.POST.getlist("prm"))
    form = CommandeForm(request.POST)
    if not form.is_valid():
        return _form_page(request, form)
    try:
        return redirect(ordering.commander(user=request.user, **form.arguments()))
    except PortalError as error:
        return _form_page(request, form, refusal=error)


@require_GET
@requires(Droit.CHARGER_FICHIERS)
def detail(request: PageRequest, pk: int) -> HttpResponseBase:
    commande = _commande(request, pk)
    commandes.count([commande])
    again = Commande.objects.filter(relance=commande).first()
    fichiers = Fichier.objects.filter(affaire__commande=commande).select_related("job")
    context = {
        "commande": commande,
        "affaires": commandes.affaires(commande),
        "fichiers": fichiers.order_by("-pk")[:SHOWN_FILES],
        "relancee_par": again,
        "a_relancer": 0
        if again or commande.job.is_open
        else commandes.a_relancer(commande).count(),
    }
    listing = Historiques(request, commandes.lignes(commande))
    return listing.respond("mesures/fichiers/commande.html", context)


@require_POST
@requires(Droit.CHARGER_FICHIERS)
def relancer(request: PageRequest, pk: int) -> HttpResponse:
    return redirect(ordering.relancer(user=request.user, commande=_commande(request, pk)))
