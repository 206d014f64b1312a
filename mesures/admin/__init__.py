"""Measures in Django admin: read-only, and under the access rule."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.urls import URLPattern, reverse
from django.utils.html import format_html
from django.utils.http import urlencode

from mesures.access import Reading
from mesures.admin import acces, fichiers, turpe  # noqa: F401 (they register their models)
from mesures.models import (
    Cadran,
    Collecte,
    PremierJour,
    Releve,
    Serie,
    Suivi,
    Troncon,
    Valeur,
    Volet,
)
from mesures.selectors.consommation import Consommation
from mesures.series import TypeMesure
from mesures.services import suivi
from points import access
from points.models import Point, Portee
from portal import identifiers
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

    @admin.display(description="mesures")
    def contenu(self, serie: Serie) -> str:
        table = {"COURBE": "troncon", "INDEX": "releve"}.get(serie.type, "valeur")
        lookup = "cadran__serie" if table == "releve" else "serie"
        query = {"q": serie.point.prm, lookup: str(serie.pk)}
        url = f"{reverse(f'admin:mesures_{table}_changelist')}?{urlencode(query)}"
        return format_html('<a href="{}">Voir les valeurs enregistrées</a>', url)


class ValuesAdmin(ReadOnlyAdmin[Any]):
    """Lists one point at a time, so that each read is clipped, journalled and quick."""

    types: tuple[str, ...]
    rows: Callable[[Reading], QuerySet[Any]]
    actions = None
    list_display_links = None
    search_fields = ["pk"]
    search_help_text = "Saisissez le PRM d’un point couvert par une autorisation valide."

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        nothing = self.model.objects.none()
        prm = identifiers.compact(request.GET.get("q", ""))
        point = Point.objects.visible_to(_user(request)).filter(prm=prm).first()
        if point is None:
            return nothing
        dossier = Consommation(_user(request), point)
        readings = [dossier.reading(key) for key in dossier.series if key.type in self.types]
        dossier.record(vue="admin")
        return reduce(operator.or_, map(self.rows, filter(None, readings)), nothing).order_by()

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Any], search_term: str
    ) -> tuple[QuerySet[Any], bool]:
        return queryset, False

    @admin.display(description="série")
    def nom_de_serie(self, row: Any) -> str:
        serie = (row.cadran if isinstance(row, Releve) else row).serie
        return f"{serie}, en {serie.unite}" if serie.unite else str(serie)

    def lookup_allowed(self, lookup: str, value: Any, request: Any = None) -> bool:
        return lookup == "cadran__serie" or super().lookup_allowed(lookup, value, request)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.has_perm("mesures.view_serie")

    def get_urls(self) -> list[URLPattern]:
        return [url for url in super().get_urls() if (url.name or "").endswith("_changelist")]


class TronconAdmin(ValuesAdmin):
    types = ("COURBE",)
    rows = staticmethod(Reading.troncons)
    list_display = ["debut", "nom_de_serie", "pas_minutes", "pointe", "creux", "echantillons"]
    list_filter = ["serie__grandeur", "serie__sens", "serie__corrigees"]
    list_select_related = ["serie"]
    date_hierarchy = "jour"
    ordering = ["-debut"]

    @admin.display(description="valeurs")
    def echantillons(self, troncon: Troncon) -> str:
        values = " ".join("—" if each is None else str(each) for each in troncon.valeurs)
        summary = f"{len(troncon.valeurs)} pas"
        return format_html("<details><summary>{}</summary>{}</details>", summary, values)


class ValeurAdmin(ValuesAdmin):
    types = ("ENERGIE", "PMAX")
    rows = staticmethod(Reading.valeurs)
    list_display = ["jour", "nom_de_serie", "valeur", "instant"]
    list_filter = ["serie__type", "serie__sens", "serie__pas"]
    list_select_related = ["serie"]
    date_hierarchy = "jour"
    ordering = ["-jour"]


class ReleveAdmin(ValuesAdmin):
    types = ("INDEX",)
    rows = staticmethod(Reading.releves)
    list_display = ["instant", "nom_de_serie", "grille", "cadran", "valeur", "iv"]
    list_filter = ["cadran__grille", "cadran__serie__grandeur"]
    list_select_related = ["cadran__serie"]
    date_hierarchy = "instant"
    ordering = ["-instant"]

    def grille(self, releve: Releve) -> str:
        return releve.cadran.grille


# `register` turns down composite primary keys, which only the pages of a single row would need.
for model, listing in ((Troncon, TronconAdmin), (Valeur, ValeurAdmin), (Releve, ReleveAdmin)):
    admin.site._registry[model] = listing(model, admin.site)  # noqa: SLF001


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
