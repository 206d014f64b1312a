"""The auditor's list of the journal, and one entry with its exchange."""

import datetime as dt
from typing import Any

import django_filters as filters
from django import forms
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.html import format_html
from django.views.decorators.http import require_safe

from points.models import Autorisation, Portee
from portal import identifiers, paris
from portal.accounts.guards import PageRequest, requires
from portal.accounts.models import Organisation, User
from portal.accounts.roles import Droit
from portal.audit import actions, chain
from portal.audit.models import Evenement
from portal.compliance import bodies
from portal.compliance.entries import (
    Entries,
    about_point,
    details,
    details_line,
    entries,
    outcome,
    title,
)
from portal.ui.forms import FrenchDateFilter
from portal.ui.french import DASH, format_timestamp
from portal.ui.lists import Column, Listing

_ACTIONS = [(subject, list(labels.items())) for subject, labels in actions.SUBJECTS.items()]


class JournalFilters(filters.FilterSet):
    point = filters.CharFilter(
        label="PRM ou PCE", method="by_point", validators=[identifiers.clean_prm_or_pce]
    )
    user = filters.ModelChoiceFilter(
        label="Utilisateur", queryset=User.objects.order_by("username"), empty_label="Tous"
    )
    organisation = filters.ModelChoiceFilter(
        label="Organisation", queryset=Organisation.objects.all(), empty_label="Toutes"
    )
    action = filters.ChoiceFilter(label="Action", choices=_ACTIONS, empty_label="Toutes")
    du = FrenchDateFilter(label="Du", method="since")
    au = FrenchDateFilter(label="Au", method="until")
    # Reached by links from an entry, an authorisation or a request.
    autorisation = filters.NumberFilter("autorisation_id", widget=forms.HiddenInput)
    requete = filters.CharFilter("request_id", widget=forms.HiddenInput)
    objet = filters.CharFilter(widget=forms.HiddenInput)

    def by_point(self, found: Entries, _: str, typed: str) -> Entries:
        return about_point(found, typed)

    def since(self, found: Entries, _: str, day: dt.date) -> Entries:
        return found.filter(horodatage__gte=paris.midnight(day))

    def until(self, found: Entries, _: str, day: dt.date) -> Entries:
        return found.filter(horodatage__lt=paris.midnight(day + dt.timedelta(days=1)))


def _tone(entry: Evenement) -> str:
    return {"succes": "success", "erreur": "danger"}.get(entry.echange.issue, "warning")


def _to_the_second(entry: Evenement) -> str:
    return format_timestamp(entry.horodatage)


def _autorisation(entry: Any) -> str:
    if not entry.autorisation_id:
        return DASH
    name = f"n°\u00a0{entry.autorisation_id}"
    if not entry.autorisation_gardee:
        return f"{name} (effacée)"
    url = reverse("points:autorisation", args=[entry.autorisation_id])
    return format_html('<a href="{}">{}</a>', url, name)


class Journal(Listing):
    singular, plural, icon = "entrée", "entrées", "scroll-text"
    filterset_class = JournalFilters
    default_sort = "-horodatage"
    columns = [
        Column("pk", "N°", shown=False),
        Column("horodatage", "Date", sort="horodatage", html=_to_the_second, css="moment"),
        Column("libelle", "Action", title, url=lambda e: reverse("compliance:entree", args=[e.pk])),
        Column("user", "Utilisateur", lambda e: e.user and e.user.username, css="secondary"),
        Column(
            "organisation",
            "Organisation",
            lambda e: e.organisation and e.organisation.nom,
            css="secondary",
        ),
        Column("canal", "Canal", lambda e: e.get_canal_display(), shown=False),
        Column("point", "PRM ou PCE", identifier=True, css="secondary"),
        Column("autorisation_id", "Autorisation", html=_autorisation, css="secondary nowrap"),
        Column("issue", "Issue", outcome, tone=_tone),
        Column("action", "Code de l’action", shown=False),
        Column("portee", "Portée", shown=False),
        Column("objet", "Objet", shown=False),
        Column("details", "Détails", details_line, shown=False),
        Column("request_id", "Requête", shown=False),
    ]

    def prepare(self, rows: list[Any]) -> None:
        """The journal outlives authorisations: only those that remain get a link."""
        visible = Autorisation.objects.visible_to(self.request.user)
        named = {row.autorisation_id for row in rows if row.autorisation_id}
        kept = set(visible.filter(pk__in=named).values_list("pk", flat=True))
        for row in rows:
            row.autorisation_gardee = row.autorisation_id in kept


@require_safe
def liste(request: PageRequest) -> HttpResponseBase:
    return Journal(request, entries(request.user)).respond("compliance/journal.html")


@require_safe
@requires(Droit.LIRE_JOURNAL)
def entree(request: PageRequest, pk: int) -> HttpResponse:
    entry = get_object_or_404(entries(request.user), pk=pk)
    echange = getattr(entry, "echange", None)
    autorisations = Autorisation.objects.visible_to(request.user)
    context = {
        "entry": entry,
        "titre": title(entry),
        "details": details(entry),
        "compte": _account_named(entry.objet),
        "portee": dict(Portee.choices).get(entry.portee, entry.portee),
        "autorisation": autorisations.filter(pk=entry.autorisation_id or 0).first(),
        "seal": chain.seals_of([pk]).get(pk),
        "echange": echange,
        "bodies": bodies.read(user=request.user, echange=echange) if echange else [],
    }
    return render(request, "compliance/entree.html", context)


def _account_named(objet: str) -> User | None:
    model, _, pk = objet.partition(":")
    return User.objects.filter(pk=pk).first() if model == User._meta.label_lower else None
