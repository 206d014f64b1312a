"""Billed periods and access services in Django admin, read-only."""

from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from mesures.models import Besoin, PeriodeFacturee, ServiceAcces
from points import access
from points.models import Portee
from portal.audit import journal
from portal.audit.admin_base import ReadOnlyAdmin


@admin.register(PeriodeFacturee)
class PeriodeFactureeAdmin(ReadOnlyAdmin[PeriodeFacturee]):
    """The list shows no energy: a row is opened, and journalled, to see it."""

    list_display = ["point", "debut", "fin", "grille", "classe", "nature", "statut"]
    list_filter = ["grille", "sens"]
    list_select_related = ["point"]
    search_fields = ["point__prm__exact"]
    search_help_text = "Un PRM."
    ordering = ["-id"]
    read_action = "mesures.lues"

    def get_queryset(self, request: HttpRequest) -> QuerySet[PeriodeFacturee]:
        user: Any = request.user
        since = access.holder_since(user, Portee.MESURES, "point__prm")
        return super().get_queryset(request).filter(debut__gte=since)

    def record(self, request: HttpRequest, action: str, obj: PeriodeFacturee, **_: Any) -> None:
        user: Any = request.user
        prm, portee = obj.point.prm, Portee.MESURES
        autorisation = access.require(user, prm, portee)
        journal.record(
            action, user=user, point=prm, autorisation_id=autorisation.pk, portee=portee, objet=obj
        )


class OfPrmAdmin(ReadOnlyAdmin[Any]):
    search_fields = ["prm__exact"]
    search_help_text = "Un PRM."
    ordering = ["-id"]

    def journal_point(self, obj: Any) -> str:
        return obj.prm


@admin.register(ServiceAcces)
class ServiceAccesAdmin(OfPrmAdmin):
    list_display = ["prm", "id_enedis", "code", "type", "etat", "fin", "vu_le", "refus_arret"]
    list_filter = ["etat", "type", "sens"]


@admin.register(Besoin)
class BesoinAdmin(OfPrmAdmin):
    list_display = ["prm", "type", "organisation", "service", "cree_le", "clos_le", "motif"]
    list_filter = ["type", ("clos_le", admin.EmptyFieldListFilter), "organisation"]
    list_select_related = ["organisation", "service"]
