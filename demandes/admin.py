from typing import Any, cast

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from demandes.models import Bareme, Demande, DemandeQuerySet, Etape, Plage
from demandes.models.chf import CHAMPS
from portal.accounts.models import User
from portal.audit.admin_base import JournalledAdmin, ReadOnlyAdmin, ReadOnlyInline

_SUIVI = [
    "etat",
    "numero",
    "fiche_client",
    "organisation",
    "responsable",
    "alerte",
    "creee_le",
    "modifie_le",
]
_RESTE = [f.name for f in Demande._meta.fields if f.name not in {"id", "mots", *_SUIVI, *CHAMPS}]


class EtapeInline(ReadOnlyInline):
    model = Etape
    fields = readonly_fields = (
        *("horodatage", "action", "vers", "user"),
        *("operation", "code_retour", "messages", "note"),
    )

    def get_queryset(self, request: HttpRequest) -> QuerySet[Etape]:
        return super().get_queryset(request).select_related("user")


@admin.register(Demande)
class DemandeAdmin(ReadOnlyAdmin[Demande]):
    read_action = "demande.lue"
    list_display = ["id", "pce", "etat", "numero", "date_applicable", "organisation", "responsable"]
    list_display_links = ["id", "pce"]
    list_filter = ["etat", "tarif", "organisation"]
    list_select_related = ["organisation", "responsable"]
    search_fields = ["pce"]
    search_help_text = "PCE, numéro, référence ou client."
    inlines = [EtapeInline]
    fieldsets = [
        ("Suivi", {"fields": tuple(_SUIVI)}),
        ("Saisie", {"fields": list(CHAMPS), "classes": ["collapse"]}),
        ("Dialogue avec OMEGA", {"fields": tuple(_RESTE), "classes": ["collapse"]}),
    ]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Demande]:
        return Demande.objects.visible_to(cast(User, request.user))

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Demande], search_term: str
    ) -> tuple[QuerySet[Demande], bool]:
        demandes = cast(DemandeQuerySet, queryset)
        return demandes.chercher(search_term) if search_term else demandes, False

    def journal_point(self, obj: Demande) -> str:
        return obj.pce


@admin.register(Etape)
class EtapeAdmin(ReadOnlyAdmin[Etape]):
    list_display = ["horodatage", "demande", "action", "depuis", "vers", "user", "code_retour"]
    list_filter = ["action", "vers", "operation"]
    list_select_related = ["demande", "user"]
    search_fields = ["demande__pce__exact", "demande__numero__exact"]
    ordering = ["-id"]


@admin.register(Bareme)
class BaremeAdmin(JournalledAdmin[Bareme]):
    """Rows can be edited, but not added or deleted: a tariff without one would go unchecked."""

    list_display = [field.name for field in Bareme._meta.fields[1:]]
    readonly_fields = ["tarif"]
    search_fields = ["tarif"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


@admin.register(Plage)
class PlageAdmin(JournalledAdmin[Plage]):
    list_display = ["code", "libelle", "debut", "fin", "active"]
    list_filter = ["active"]
    search_fields = ["code", "libelle"]
