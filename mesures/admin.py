"""Measures in Django admin. It shows what is stored and what was asked, but never a value:
those are read on the point's page, under the access rule."""

from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest

from mesures import suivi
from mesures.models import Cadran, Collecte, PremierJour, Releve, Serie, Suivi, Volet
from mesures.series import TypeMesure
from points import access
from points.models import Portee
from portal.accounts.roles import Droit
from portal.audit.admin_base import ReadOnlyAdmin, ReadOnlyInline


def _user(request: HttpRequest) -> Any:
    return request.user


def _covered(request: HttpRequest, serie: str = "") -> Q:
    def under(portee: Portee) -> Q:
        return Q(access.covered(_user(request), portee, f"{serie}point__prm"))

    curve = Q(**{f"{serie}type": TypeMesure.COURBE})
    return (curve & under(Portee.COURBE)) | (~curve & under(Portee.MESURES))


class OfPointAdmin(ReadOnlyAdmin[Any]):
    search_fields = ["point__prm__exact"]
    search_help_text = "Un PRM."
    list_select_related = ["point"]
    ordering = ["-id"]

    def journal_point(self, obj: Any) -> str:
        return obj.point.prm


@admin.register(Serie)
class SerieAdmin(OfPointAdmin):
    list_display = ["point", "type", "grandeur", "sens", "corrigees", "pas", "unite"]
    list_filter = ["type", "grandeur", "sens", "corrigees"]
    readonly_fields = ["contenu"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Serie]:
        return super().get_queryset(request).filter(_covered(request))

    @admin.display(description="lignes enregistrées")
    def contenu(self, serie: Serie) -> int:
        releves = Releve.objects.filter(cadran__serie=serie)
        return serie.troncons.count() + serie.valeurs.count() + releves.count()


@admin.register(Cadran)
class CadranAdmin(ReadOnlyAdmin[Cadran]):
    list_display = ["prm", "serie", "grille", "calendrier", "classe", "code"]
    list_filter = ["grille"]
    list_select_related = ["serie__point"]
    search_fields = ["serie__point__prm__exact"]
    search_help_text = "Un PRM."
    ordering = ["-id"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Cadran]:
        return super().get_queryset(request).filter(_covered(request, "serie__"))

    @admin.display(description="PRM")
    def prm(self, cadran: Cadran) -> str:
        return cadran.serie.point.prm


class VoletInline(ReadOnlyInline):
    model = Volet
    fields = ["serie", "cadre_acces", "debut", "fin", "jours_obtenus", "valeurs_recues", "manque"]
    readonly_fields = ["serie", "manque"]

    @admin.display(description="série")
    def serie(self, volet: Volet) -> str:
        return str(volet)

    @admin.display(description="ce qui manque")
    def manque(self, volet: Volet) -> str:
        return " ; ".join(f"{c.lacune.libelle} {c.lacune.code} : {c.jours} j" for c in volet.causes)


@admin.register(Collecte)
class CollecteAdmin(OfPointAdmin):
    list_display = ["id", "point", "nature", "job__etat", "job__user", "job__cree_le"]
    list_filter = ["nature", "job__etat", "job__organisation"]
    list_select_related = ["point", "job__user"]
    inlines = [VoletInline]


@admin.register(PremierJour)
class PremierJourAdmin(OfPointAdmin):
    list_display = ["point", "sens", "jour", "constate_le"]
    list_filter = ["sens"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[PremierJour]:
        covered = access.covered(_user(request), Portee.MESURES, "point__prm")
        return super().get_queryset(request).filter(covered)


@admin.register(Suivi)
class SuiviAdmin(OfPointAdmin):
    list_display = ["point", "organisation", "user", "actif", "prochain_le", "a_jour_le"]
    list_filter = ["actif", "organisation"]
    list_select_related = ["point", "organisation", "user"]
    actions = ["arreter"]

    @admin.action(description="Arrêter les suivis sélectionnés", permissions=["collect"])
    def arreter(self, request: HttpRequest, suivis: QuerySet[Suivi]) -> None:
        for each in suivis.filter(actif=True).select_related("point").iterator():
            suivi.stop(each, _user(request))
        self.message_user(request, "Ces points ne sont plus suivis.")

    def has_collect_permission(self, request: HttpRequest) -> bool:
        return _user(request).can(Droit.COLLECTER_MESURES)
