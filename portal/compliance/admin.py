"""Erasures, and the SOAP exchanges: here because their bodies obey `points`' access rule."""

from typing import Any, cast

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html, format_html_join

from portal.accounts.models import User
from portal.audit.admin import matching
from portal.audit.admin_base import ReadOnlyAdmin
from portal.audit.models import Echange
from portal.compliance import bodies
from portal.compliance.models import Effacement
from portal.ui.french import format_timestamp


class OperatorFilter(admin.SimpleListFilter):
    title = "opérateur"
    parameter_name = "operateur"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("SGE", "Enedis (SGE)"), ("OMEGA", "GRDF (OMEGA)")]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset.filter(operateur=self.value()) if self.value() else queryset


_COLUMNS = ("date", "operateur", "operation", "point", "issue", "code", "duree_ms")


@admin.register(Echange)
class EchangeAdmin(ReadOnlyAdmin[Echange]):
    list_display = _COLUMNS
    list_filter = [OperatorFilter, "issue", "evenement__horodatage"]
    ordering = ["-evenement_id"]
    sortable_by = ["date"]
    search_fields = ["evenement__point"]
    search_help_text = "PRM, PCE, numéro d’entrée, identifiant d’utilisateur ou de requête."
    fields = [*_COLUMNS, "entree", "statut_http", "reponse_octets", "reponse_sha256", "corps"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Echange]:
        return super().get_queryset(request).select_related("evenement").defer("requete", "reponse")

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Echange], search_term: str
    ) -> tuple[QuerySet[Echange], bool]:
        term = search_term.strip()
        return (queryset.filter(matching(term, "evenement__")) if term else queryset), False

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> Any:
        echange = kwargs["obj"]
        echange.readable = bodies.read(user=cast(User, request.user), echange=echange)
        return super().render_change_form(request, context, *args, **kwargs)

    @admin.display(description="date", ordering="evenement_id")
    def date(self, echange: Echange) -> str:
        return format_timestamp(echange.evenement.horodatage)

    @admin.display(description="PRM ou PCE")
    def point(self, echange: Echange) -> str:
        return echange.evenement.point

    @admin.display(description="entrée du journal")
    def entree(self, echange: Echange) -> str:
        url = reverse("admin:audit_evenement_change", args=[echange.pk])
        return format_html('<a href="{}">n° {}</a>', url, echange.pk)

    @admin.display(description="messages")
    def corps(self, echange: Any) -> str:
        rows = [(body.titre, body.xml or body.absence) for body in echange.readable]
        return format_html_join("", "<h3>{}</h3><pre>{}</pre>", rows)


@admin.register(Effacement)
class EffacementAdmin(ReadOnlyAdmin[Effacement]):
    list_display = ["couvert__identifiant", "couvert__autorisation", "fait_le"]
    list_filter = ["fait_le"]
    list_select_related = ["couvert__autorisation"]
    search_fields = ["couvert__identifiant__exact"]
    search_help_text = "PRM ou PCE."
    fields = readonly_fields = ("couvert", "fait_le")
