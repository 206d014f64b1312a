"""The network tariff in Django admin: the dated data that an admin adds, and the stored savings."""

from decimal import Decimal
from typing import Any, cast

from dateutil.relativedelta import relativedelta
from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse

from mesures.forms.grilles import GrilleBaseForm, GrilleForm, HiverForm, field_name
from mesures.models.turpe import Economie, GrilleTurpe, HiverMobile, TauxCta
from mesures.periode import DAY
from mesures.selectors.turpe import economies
from mesures.selectors.turpe.bareme import bareme
from mesures.turpe.facture import centimes
from mesures.turpe.formules import DOMAINES, FORMULES
from mesures.turpe.grilles import COEFFICIENTS
from portal.accounts.models import User
from portal.audit.admin_base import JournalledAdmin, ReadOnlyAdmin
from portal.ui import french

GROUPES = DOMAINES | {code: f"{code} : {each.libelle}" for code, each in FORMULES.items()}


def _fieldset(groupe: str) -> tuple[str, Any]:
    rows: dict[str, list[str]] = {}
    for key, each in COEFFICIENTS.items():
        if each.groupe == groupe:
            rows.setdefault(key.split(".")[1] * (groupe in FORMULES), []).append(field_name(key))
    return GROUPES[groupe], {"fields": list(map(tuple, rows.values())), "classes": ["coefficients"]}


@admin.register(GrilleTurpe)
class GrilleAdmin(JournalledAdmin[GrilleTurpe]):
    form = GrilleForm
    list_display = ["nom", "debut", "dernier_jour", "seconde_main", "source"]
    ordering = ["-debut"]
    fieldsets = [
        (None, cast(Any, {"fields": GrilleBaseForm.Meta.fields})),
        *map(_fieldset, dict.fromkeys(each.groupe for each in COEFFICIENTS.values())),
    ]

    class Media:
        css = {"all": ["mesures/turpe/admin.css"]}

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return super().changelist_view(request, {"bareme": bareme()} | (extra_context or {}))

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        """Blank prices, unless `?hausse=` asks for the last grid's raised by that percentage."""
        last = bareme().grilles[-1]
        debut = last.periode.fin
        initial: dict[str, Any] = {
            "debut": debut,
            "dernier_jour": debut + relativedelta(years=1) - DAY,
        }
        if "hausse" not in request.GET:
            return initial
        try:
            rate = french.parse_number(request.GET["hausse"].replace("%", ""))
            if abs(rate) > 100:
                raise ValidationError("L’évolution va de −100 à 100 %.")
        except ValidationError as error:
            self.message_user(request, error.messages[0], messages.ERROR)
            return initial
        for key, value in last.coefficients.items():
            is_price = bool(COEFFICIENTS[key].unite)
            raised = centimes(value * (1 + rate / Decimal(100))) if is_price else value
            initial[field_name(key)] = raised
        note = (
            f"Prix de « {last.nom} » augmentés de {french.format_number(rate)} %. Comparez-les au "
            "texte officiel : la gestion, en particulier, suit une autre évolution."
        )
        self.message_user(request, note, messages.WARNING)
        return initial


@admin.register(TauxCta)
class TauxCtaAdmin(JournalledAdmin[TauxCta]):
    list_display = ["debut", "pourcent", "source"]
    ordering = ["-debut"]


@admin.register(HiverMobile)
class HiverAdmin(JournalledAdmin[HiverMobile]):
    form = HiverForm
    list_display = ["__str__", "plages", "nombre", "source"]
    ordering = ["-annee"]

    @admin.display(description="jours")
    def nombre(self, hiver: HiverMobile) -> int:
        return len(hiver.jours)


@admin.register(Economie)
class EconomieAdmin(ReadOnlyAdmin[Economie]):
    """The list names the points alone: opening a row is a journalled read."""

    list_display = ["id", "point", "calculee_le"]
    search_fields = ["point__prm__exact"]
    search_help_text = "Un PRM."
    ordering = ["-id"]
    read_action = "economie.lue"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Economie]:
        return economies.visible_to(cast(User, request.user))

    def journal_point(self, obj: Economie) -> str:
        return obj.point.prm
