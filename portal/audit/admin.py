from typing import Any

from django.contrib import admin
from django.contrib.auth import get_user_model
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html

from portal import identifiers
from portal.audit import actions
from portal.audit.admin_base import ReadOnlyAdmin
from portal.audit.models import Evenement, Partie, Sceau
from portal.ui.french import format_timestamp


class SubjectFilter(admin.SimpleListFilter):
    """Django's own filter on `action` would read the whole table to list its values."""

    title = parameter_name = "sujet"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(subject, subject) for subject in actions.SUBJECTS]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        subject = self.value()
        return (
            queryset.filter(action__in=actions.SUBJECTS.get(subject, ())) if subject else queryset
        )


def matching(term: str, prefix: str = "") -> Q:
    """Exact matches only, each on an index: the journal has millions of rows."""
    if identifiers.PCE.fullmatch(point := identifiers.compact(term)):
        return Q(**{f"{prefix}point": point})
    if term.isdecimal() and len(term) < 19:
        return Q(pk=term)
    if user := get_user_model().objects.filter(username__iexact=term).first():
        return Q(**{f"{prefix}user": user})
    return Q(**{f"{prefix}request_id": term}) | Q(**{f"{prefix}objet": term})


_COLUMNS = ("date", "libelle", "user", "organisation", "canal", "point", "objet")


@admin.register(Evenement)
class EvenementAdmin(ReadOnlyAdmin[Evenement]):
    list_display = _COLUMNS
    list_filter = ["horodatage", SubjectFilter, "canal", "organisation"]
    list_select_related = ["user", "organisation"]
    ordering = ["-horodatage", "-id"]
    sortable_by = ["date"]
    search_fields = ["point"]
    search_help_text = "PRM, PCE, numéro d’entrée, identifiant d’utilisateur ou de requête."
    fields = [
        *_COLUMNS,
        "autorisation_id",
        "portee",
        "details",
        "request_id",
        "appel",
        "sceau",
    ]

    def lookup_allowed(self, lookup: str, value: str, request: Any = None) -> bool:
        return lookup == "user__id__exact" or super().lookup_allowed(lookup, value, request)

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Evenement], search_term: str
    ) -> tuple[QuerySet[Evenement], bool]:
        term = search_term.strip()
        return (queryset.filter(matching(term)) if term else queryset), False

    @admin.display(description="date", ordering="horodatage")
    def date(self, entry: Evenement) -> str:
        return format_timestamp(entry.horodatage)

    @admin.display(description="action")
    def libelle(self, entry: Evenement) -> str:
        return entry.libelle

    @admin.display(description="échange SOAP")
    def appel(self, entry: Evenement) -> str:
        if not hasattr(entry, "echange"):
            return "—"
        url = reverse("admin:audit_echange_change", args=[entry.pk])
        return format_html('<a href="{}">{}</a>', url, entry.echange.get_issue_display())

    @admin.display(description="sceau")
    def sceau(self, entry: Evenement) -> str:
        sceau = Sceau.objects.filter(evenement_id=entry.pk, partie=Partie.ENTREE).first()
        return f"Rang {sceau.rang}" if sceau else "En attente"


@admin.register(Sceau)
class SceauAdmin(ReadOnlyAdmin[Sceau]):
    list_display = fields = ("rang", "evenement_id", "partie", "empreinte")
    ordering = ["-rang"]
    search_fields = ["evenement_id"]
    search_help_text = "Rang, ou numéro d’entrée."

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Sceau], search_term: str
    ) -> tuple[QuerySet[Sceau], bool]:
        term = search_term.strip()
        if term.isdecimal() and len(term) < 19:
            return queryset.filter(Q(rang=term) | Q(evenement_id=term)), False
        return (queryset.none() if term else queryset), False

    @admin.display(description="maillon")
    def empreinte(self, sceau: Sceau) -> str:
        return bytes(sceau.maillon).hex()
