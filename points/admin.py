"""Read-only: points come from Enedis and authorisations are never edited."""

from typing import Any, cast

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Model, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.html import format_html

from points import access, models
from points.fiche import layout
from points.fiche.layout import Bloc
from points.models import Autorisation, Changement, Point, Statut
from points.regles.communes import LARGEST_BYTES
from points.services import communes
from portal import paris
from portal.accounts.models import User
from portal.audit import journal
from portal.audit.admin_base import ReadOnlyAdmin
from portal.ui.french import counted


def _user(request: HttpRequest) -> User:
    return cast(User, request.user)


class GuardedAdmin(ReadOnlyAdmin[Any]):
    """Django accepts any column as a filter in the URL, which would let a hidden one be guessed."""

    def lookup_allowed(self, lookup: str, value: Any, request: Any = None) -> bool:
        listed = [getattr(each, "parameter_name", each) for each in self.list_filter]
        return lookup.split("__")[0] in listed and super().lookup_allowed(lookup, value, request)


class BlocAdmin(GuardedAdmin):
    """One table of the fiche. `to_point` is the path from a row to its point."""

    bloc: Bloc
    to_point = ""
    protected = False
    search_help_text = "Un PRM."

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        rows = super().get_queryset(request)
        if self.to_point:
            rows = rows.select_related(self.to_point.removesuffix("__"))
        if self.protected:
            return rows.filter(access.contract_readable(_user(request), self.to_point))
        return rows

    def get_search_fields(self, request: HttpRequest) -> list[str]:
        return [f"{self.to_point}prm__startswith"]

    def get_list_display(self, request: HttpRequest) -> Any:
        """A list is not journalled, so it shows nothing protected."""
        public = [champ for champ in self.bloc.champs if not (self.protected or champ.protected)]
        return ["prm", *(champ.shown_column for champ in public[:5])]

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        opened = self._autorisation(request, obj) is not None
        champs = [champ for champ in self.bloc.champs if opened or not champ.protected]
        return ["fiche", *(column for champ in champs for column in champ.columns)]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        return self.get_fields(request, obj)

    def render_change_form(
        self, request: HttpRequest, context: Any, *args: Any, **kwargs: Any
    ) -> Any:
        holds_protected = self.protected or any(champ.protected for champ in self.bloc.champs)
        if holds_protected and (autorisation := self._autorisation(request, kwargs["obj"])):
            journal.record(
                "point.lu",
                user=_user(request),
                point=self.prm(kwargs["obj"]),
                autorisation_id=autorisation.pk,
                portee=models.Portee.DONNEES_CONTRACTUELLES,
            )
        return super().render_change_form(request, context, *args, **kwargs)

    @admin.display(description="PRM")
    def prm(self, row: Model) -> str:
        return self._point(row).prm

    @admin.display(description="point")
    def fiche(self, row: Model) -> str:
        return format_html(
            '<a href="{}">{}</a>', self._point(row).get_absolute_url(), self.prm(row)
        )

    def _point(self, row: Any) -> Point:
        for step in filter(None, self.to_point.split("__")):
            row = getattr(row, step)
        return cast(Point, row)

    def _autorisation(self, request: HttpRequest, row: Model | None) -> Autorisation | None:
        if row is None:
            return None
        point = self._point(row)
        found = access.find(_user(request), point.prm, models.Portee.DONNEES_CONTRACTUELLES)
        return found if access.opens_contract(found, point) else None


def _register(parent: Bloc, to_point: str, protected: bool) -> None:
    for bloc in parent.blocs:
        options: dict[str, Any] = {
            "bloc": bloc,
            "to_point": f"{bloc.link}__{to_point}",
            "protected": protected or bloc.protected,
        }
        admin.site.register(bloc.model, BlocAdmin, **options)
        _register(bloc, options["to_point"], options["protected"])


_register(layout.POINT, "", protected=False)


@admin.register(Point)
class PointAdmin(BlocAdmin):
    bloc = layout.POINT
    list_filter = ["fourni_par_nous", "consulte_le", "echec_le"]
    search_help_text = "Un PRM, une rue ou une commune."

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return super().get_queryset(request).select_related("adresse_installation")

    def get_list_display(self, request: HttpRequest) -> Any:
        return ["prm", "adresse", "etat_contractuel_libelle", "fourni_par_nous", "consulte_le"]

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        tracking = ["fourni_par_nous", "consulte_le", "echec_le", "echec_code", "echec_message"]
        return [*super().get_fields(request, obj), "adresse", *tracking]

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        return (queryset.matching(search_term) if search_term else queryset), False

    @admin.display(description="adresse")
    def adresse(self, point: Point) -> str:
        return str(getattr(point, "adresse_installation", ""))


@admin.register(models.Portefeuille)
class PortefeuilleAdmin(GuardedAdmin):
    list_display = ["point", "organisation", "ajoute_par", "ajoute_le"]
    list_filter = ["organisation"]
    list_select_related = ["point", "organisation", "ajoute_par"]
    search_fields = ["point__prm__startswith"]


@admin.register(Changement)
class ChangementAdmin(GuardedAdmin):
    list_display = ["point", "libelle", "constate_le"]
    list_filter = ["constate_le", "protege"]
    list_select_related = ["point"]
    search_fields = ["point__prm__startswith"]
    read_action = "point.lu"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Changement]:
        return access.changements(_user(request))

    def journal_point(self, obj: Changement) -> str:
        return obj.point.prm


class StatutFilter(admin.SimpleListFilter):
    title = parameter_name = "statut"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Any:
        return Statut.choices

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return queryset.with_statut(self.value(), paris.today()) if self.value() else queryset


@admin.register(Autorisation)
class AutorisationAdmin(GuardedAdmin):
    list_display = ["id", "client_nom", "etat", "nombre_points", "expire_le", "organisation"]
    list_display_links = ["id", "client_nom"]
    list_filter = [StatutFilter, "client_type", "organisation", "creee_le"]
    list_select_related = ["organisation"]
    search_fields = ["client_nom"]
    search_help_text = "Un client, un SIRET, un PRM ou un PCE."
    exclude = ["mots"]
    readonly_fields = ["etat"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Autorisation]:
        return Autorisation.objects.visible_to(_user(request))

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        return (queryset.matching(search_term) if search_term else queryset), False

    @admin.display(description="statut")
    def etat(self, autorisation: Autorisation) -> str:
        """Leads to the page where it is renewed or revoked."""
        return format_html(
            '<a href="{}">{}</a>', autorisation.get_absolute_url(), autorisation.statut.label
        )


@admin.register(models.AutorisationPoint)
class AutorisationPointAdmin(GuardedAdmin):
    list_display = ["identifiant", "autorisation"]
    list_select_related = ["autorisation"]
    search_fields = ["identifiant__exact"]


@admin.register(models.Conflit)
class ConflitAdmin(GuardedAdmin):
    """A gestionnaire settles them on their own page."""

    list_display = ["id", "couvert", "etat", "contredite", "ouvert_le", "tranche_par"]
    list_filter = ["etat", "ouvert_le"]
    list_select_related = ["couvert", "contredite", "tranche_par"]
    search_fields = ["couvert__identifiant__exact"]
    view_on_site = False


@admin.register(models.Preuve)
class PreuveAdmin(GuardedAdmin):
    list_display = ["autorisation", "fichier", "type_mime", "taille", "ajoutee_le"]
    list_filter = ["ajoutee_le"]
    list_select_related = ["autorisation"]
    search_fields = ["sha256__exact", "autorisation__points__identifiant__exact"]
    fields = ["autorisation", "fichier", "type_mime", "taille", "sha256", "ajoutee_par"]
    readonly_fields = ["fichier"]

    @admin.display(description="fichier")
    def fichier(self, preuve: models.Preuve) -> str:
        url = reverse("points:preuve", args=[preuve.pk])
        return format_html('<a href="{}">{}</a>', url, preuve.nom_fichier)


@admin.register(models.PrmRejete)
class PrmRejeteAdmin(GuardedAdmin):
    list_display = ["couvert", "code", "rejete_le"]
    list_filter = ["rejete_le"]
    list_select_related = ["couvert"]
    search_fields = ["couvert__identifiant__exact"]


@admin.register(models.Client)
class ClientAdmin(GuardedAdmin):
    """Customers are corrected, merged and split on their own page, which journals it."""

    list_display = ["id", "nom", "type", "siret", "organisation", "cree_le"]
    list_display_links = ["id", "nom"]
    list_filter = ["type", "organisation", "cree_le", "efface_le"]
    list_select_related = ["organisation"]
    search_fields = ["nom"]
    search_help_text = "Un nom, un téléphone, un e-mail, un SIRET, un PRM ou un PCE."
    exclude = ["mots"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[models.Client]:
        return models.Client.objects.visible_to(_user(request))

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        return (queryset.matching(search_term) if search_term else queryset), False


class CommunesForm(forms.Form):
    fichier = forms.FileField(label="Fichier CSV")


@admin.register(models.Commune)
class CommuneAdmin(ReadOnlyAdmin[models.Commune]):
    """Adding means loading La Poste's whole file."""

    list_display = ["code_postal", "nom", "code_insee", "cle"]
    search_fields = ["code_postal__exact", "code_insee__exact", "cle"]
    search_help_text = "Un nom, un code postal ou un code INSEE."
    ordering = ["code_postal", "code_insee", "cle"]

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.has_perm("points.add_commune")

    def add_view(
        self, request: HttpRequest, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        if not self.has_add_permission(request):
            raise PermissionDenied
        posted = request.method == "POST"
        form = CommunesForm(request.POST, request.FILES) if posted else CommunesForm()
        if form.is_valid():
            content = form.cleaned_data["fichier"].read(LARGEST_BYTES + 1)
            try:
                count = communes.charger(content=content, user=_user(request))
            except ValidationError as error:
                form.add_error("fichier", error)
            else:
                self.message_user(
                    request, f"{counted(count, 'commune chargée', 'communes chargées')}."
                )
                return redirect("admin:points_commune_changelist")
        page = {"title": "Charger les codes postaux", "form": form}
        context = self.admin_site.each_context(request) | page
        return render(request, "admin/points/commune/charger.html", context)
