"""The lists of points and of authorisations."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any

from django.db.models import (
    Case,
    Exists,
    F,
    OuterRef,
    Q,
    QuerySet,
    Value,
    When,
    prefetch_related_objects,
)
from django.db.models.functions import Coalesce
from django.http import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.html import format_html

from points import access, jobs
from points.fiche.values import Quantite
from points.filters import AutorisationFilters, PointFilters
from points.forms import RevocationForm
from points.models import Autorisation, AutorisationPoint, Point, Preuve, PrmRejete
from points.selectors import reading
from points.services import autorisations
from points.templatetags.points import (
    etat_label,
    etat_tone,
    portees_badges,
    statut_badge,
    statut_label,
)
from portal.accounts.guards import PageRequest, requires
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.errors import PortalError
from portal.ui.french import DASH, counted
from portal.ui.lists import COSTLY_COUNT_LIMIT, BulkAction, Column, Listing
from portal.ui.templatetags import ui

# Each one's field, and what a point counts as when that field is empty or hidden.
_PROTECTED_SORTS = {
    "segment": ("segment_code", ""),
    "puissance": ("structure_tarifaire__puissance_souscrite_max_valeur", Decimal(0)),
}

Choose = Callable[[PageRequest, QuerySet[Any]], list[str]]


def _chosen_points(request: PageRequest, points: QuerySet[Point]) -> list[str]:
    return list(points.order_by("prm").values_list("prm", flat=True))


def _their_points(request: PageRequest, chosen: QuerySet[Autorisation]) -> list[str]:
    named = AutorisationPoint.objects.filter(autorisation__in=chosen.order_by()).values(
        "identifiant"
    )
    known = Point.objects.visible_to(request.user).filter(prm__in=named).order_by("prm")
    prms = list(known.values_list("prm", flat=True)[: jobs.MAX_POINTS + 1])
    if not prms:
        raise PortalError("Aucun point de ces autorisations n’a encore été consulté chez Enedis.")
    if len(prms) > jobs.MAX_POINTS:
        raise PortalError(f"Pas plus de {counted(jobs.MAX_POINTS, 'point')} à la fois.")
    return prms


def _point_actions(choose: Choose) -> list[BulkAction]:
    def actualiser(request: PageRequest, rows: QuerySet[Any]) -> HttpResponseBase:
        return redirect(jobs.actualiser_lot(prms=choose(request, rows), user=request.user).url)

    def confirmed(
        name: str,
        label: str,
        icon: str,
        url_name: str,
        effect: str,
        droit: Droit = Droit.COLLECTER_MESURES,
    ) -> BulkAction:
        def ask(request: PageRequest, rows: QuerySet[Any]) -> HttpResponseBase:
            context = {
                "label": label,
                "effect": effect,
                "url": reverse(url_name),
                "prms": choose(request, rows),
            }
            return render(request, "points/lot.html", context)

        return BulkAction(name, label, ask, droit, icon)

    return [
        BulkAction("actualiser", "Actualiser", actualiser, Droit.CONSULTER_ENEDIS, "refresh-cw"),
        confirmed(
            "collecter",
            "Collecter",
            "cloud-download",
            "mesures:collecter_lot",
            "Tout l’historique de mesures sera demandé à Enedis, en tâche de fond.",
        ),
        confirmed(
            "suivre",
            "Suivre",
            "calendar-sync",
            "mesures:suivre_lot",
            "Leurs mesures seront collectées chaque nuit, jusqu’à la fin de l’autorisation.",
        ),
        confirmed(
            "publier",
            "Suivre par fichiers",
            "file-archive",
            "mesures:publier_lot",
            "Enedis publiera leurs mesures chaque jour ; les appels ne combleront que les trous.",
            Droit.CHARGER_FICHIERS,
        ),
        confirmed(
            "commander",
            "Commander",
            "package-plus",
            "mesures:commander",
            "Enedis enverra leur historique par fichiers. Vous choisirez ensuite les mesures.",
            Droit.CHARGER_FICHIERS,
        ),
    ]


def _adresse(column: str) -> Callable[[Any], str]:
    return lambda point: getattr(getattr(point, "adresse_installation", None), column, "")


def _client(point: Any) -> str:
    if not point.autorisation:
        return DASH
    client, until = point.autorisation.client, ui.day(point.autorisation.expire_le)
    cell = '<a href="{}">{}</a><small class="secondary">autorisé jusqu’au {}</small>'
    return format_html(cell, client.get_absolute_url(), client.nom, until)


def _lieu(point: Any) -> str:
    commune = ui.or_dash(_adresse("commune_libelle")(point))
    detail = " · ".join(filter(None, [point.site, _adresse("voie")(point)]))
    return format_html('{}<small class="secondary">{}</small>', commune, detail)


def _contrat(column: str) -> Callable[[Any], Any]:
    def value(point: Any) -> Any:
        structure = getattr(point, "structure_tarifaire", None) if point.ouvert else None
        return getattr(structure, column, None)

    return value


def _puissance(point: Any) -> str:
    valeur = _contrat("puissance_souscrite_max_valeur")(point)
    return (
        ""
        if valeur is None
        else str(Quantite(valeur, point.structure_tarifaire.puissance_souscrite_max_unite))
    )


def _age(point: Point) -> str:
    age = ui.ago(point.consulte_le)
    return format_html("{} {}", age, ui.badge("Échec", "warning")) if point.echec_le else age


def _autorise(point: Any, column: str) -> Any:
    return getattr(point.autorisation, column, None)


class Points(Listing):
    singular, plural, icon = "point", "points", "zap"
    empty_title = "Aucun point pour l’instant"
    empty_text = "Consultez un PRM chez Enedis : le point s’ajoutera ici."
    filterset_class = PointFilters
    default_sort = "-consulte_le"
    bulk_limit = jobs.MAX_POINTS
    columns = [
        Column("prm", "PRM", sort="prm", url=Point.get_absolute_url, identifier=True),
        Column(
            "client",
            "Client",
            lambda p: p.autorisation and p.autorisation.client.nom,
            html=_client,
        ),
        Column("site", "Site", shown=False),
        Column("voie", "Adresse", _adresse("voie"), shown=False),
        Column("code_postal", "Code postal", _adresse("code_postal"), shown=False),
        Column(
            "commune",
            "Commune",
            _adresse("commune_libelle"),
            "adresse_installation__commune_libelle",
            html=_lieu,
            css="secondary",
        ),
        Column(
            "etat", "État", etat_label, "etat_contractuel_code", tone=etat_tone, css="secondary"
        ),
        Column(
            "segment",
            "Segment",
            lambda p: p.segment_code if p.ouvert else "",
            "tri_segment",
            css="secondary",
        ),
        Column(
            "puissance",
            "Puissance",
            _puissance,
            "tri_puissance",
            css="number secondary",
            exported=False,
        ),
        Column(
            "valeur", "Puissance souscrite", _contrat("puissance_souscrite_max_valeur"), shown=False
        ),
        Column("unite", "Unité", _contrat("puissance_souscrite_max_unite"), shown=False),
        Column(
            "formule",
            "Formule tarifaire",
            _contrat("formule_tarifaire_acheminement_code"),
            shown=False,
        ),
        Column("autorise", "Autorisé jusqu’au", lambda p: _autorise(p, "expire_le"), shown=False),
        Column(
            "consulte_le",
            "Consulté",
            sort="consulte_le",
            html=_age,
            css="secondary nowrap",
        ),
    ]
    actions = _point_actions(_chosen_points)

    def strata(self, key: str) -> list[QuerySet[Point]]:
        """The points that show a value are read along their column's index."""
        if key == "commune":
            placed = self.queryset.filter(adresse_installation__isnull=False)
            placed = placed.order_by("adresse_installation__commune_libelle", "pk")
            others = self.queryset.filter(adresse_installation=None).order_by("pk")
            # They come last either way: finding that there is none takes a look at every point.
            return [others, placed] if self.sort.startswith("-") else [placed, others]
        if key not in _PROTECTED_SORTS:
            return []
        field, blank = _PROTECTED_SORTS[key]
        shown = Q(**{f"{field}__gt": blank}) & access.contract_readable(self.request.user)
        return [
            self.queryset.alias(shown=Case(When(shown, then=True), default=False))
            .filter(shown=False)
            .order_by("pk"),
            self.queryset.filter(shown).order_by(field, "pk"),
        ]

    def prepare(self, rows: list[Any]) -> None:
        user = self.request.user
        held = access.rows(user, reading.PORTEE).naming(point.prm for point in rows)
        best_last = held.select_related("autorisation__client").reverse()
        found = {row.identifiant: row.autorisation for row in best_last}
        for point in rows:
            point.autorisation = found.get(point.prm)
            point.ouvert = access.opens_contract(point.autorisation, point)
        opened = {point.prm: point.autorisation.pk for point in rows if point.ouvert}
        if "export" in self.request.GET:
            journal.record_each(
                "point.exporte", user=user, autorisations=opened, portee=reading.PORTEE
            )
        elif opened:
            # One entry a page: a list is redrawn at each key press.
            journal.record(
                "points.listes", user=user, portee=reading.PORTEE, details={"points": list(opened)}
            )


@requires(Droit.LIRE_POINTS)
def points(request: PageRequest) -> HttpResponseBase:
    visible = Point.objects.visible_to(request.user).with_site(request.user)
    visible = visible.select_related("adresse_installation", "structure_tarifaire")
    if (key := request.GET.get("tri", "").removeprefix("-")) in _PROTECTED_SORTS:
        # A hidden value must not show in the order of the rows.
        field, blank = _PROTECTED_SORTS[key]
        shown = Case(When(access.contract_readable(request.user), then=F(field)))
        visible = visible.alias(**{f"tri_{key}": Coalesce(shown, Value(blank))})
    listing = Points(request, visible)
    if request.GET.get("segment") or request.GET.get("situation") in ("autorise", "non_autorise"):
        listing.count_limit = COSTLY_COUNT_LIMIT
    return listing.respond("points/liste.html")


def _revoquer(request: PageRequest, chosen: QuerySet[Autorisation]) -> str | HttpResponseBase:
    targets = list(chosen.filter(revoquee_le=None, remplacee_le=None).order_by("pk"))
    if not targets:
        raise PortalError("Ces autorisations sont déjà révoquées ou remplacées.")
    form = RevocationForm(request.POST if "motif" in request.POST else None)
    if not form.is_valid():
        return render(
            request, "points/revocation_lot.html", {"form": form, "autorisations": targets}
        )
    for autorisation in targets:
        autorisations.revoquer(autorisation=autorisation, user=request.user, **form.cleaned_data)
    return f"{counted(len(targets), 'autorisation révoquée', 'autorisations révoquées')}."


def _statut(autorisation: Any) -> str:
    flag = ui.badge("PRM rejeté", "danger") if autorisation.a_un_rejet else ""
    return format_html("{} {}", statut_badge(autorisation), flag)


class Autorisations(Listing):
    singular, plural, icon = "autorisation", "autorisations", "file-check"
    empty_title = "Aucune autorisation pour l’instant"
    empty_text = "Sans autorisation du client, Enedis ne livre ni son contrat ni ses mesures."
    filterset_class = AutorisationFilters
    default_sort = "-pk"
    columns = [
        Column("client_nom", "Client", sort="client_nom", url=Autorisation.get_absolute_url),
        Column("pk", "N°", lambda a: str(a.pk), sort="pk", css="secondary"),
        Column("client_siret", "SIRET", identifier=True, shown=False),
        Column("statut", "Statut", statut_label, html=_statut),
        Column("nombre_points", "Points", sort="nombre_points", css="number secondary"),
        Column("identifiant", "PRM ou PCE", shown=False),
        Column(
            "portees",
            "Portées",
            lambda a: " ; ".join(a.portees_libelles),
            html=portees_badges,
            css="secondary",
        ),
        Column("signee_le", "Signée le", sort="signee_le", css="tertiary"),
        Column("expire_le", "Expire le", sort="expire_le"),
        Column("emmenagement", "Titulaire depuis", shown=False),
        Column("mode", "Mode de recueil", lambda a: a.get_mode_display(), shown=False),
        Column("preuve_reference", "Référence de la preuve", shown=False),
        Column("preuve", "Preuve jointe", lambda a: a.a_sa_preuve, css="secondary"),
        Column("organisation", "Organisation", lambda a: a.organisation.nom, css="secondary"),
        Column("revoquee_le", "Révoquée le", shown=False),
    ]
    actions = [
        *_point_actions(_their_points),
        BulkAction("revoquer", "Révoquer", _revoquer, Droit.REVOQUER_AUTORISATION, "ban"),
    ]

    def prepare(self, rows: list[Any]) -> None:
        if "export" in self.request.GET:
            prefetch_related_objects(rows, "points")

    def exported_rows(self) -> Iterator[Any]:
        """A row for each point, which a spreadsheet can filter and an import can read."""
        for autorisation in super().exported_rows():
            for identifiant in autorisation.identifiants():
                autorisation.identifiant = identifiant
                yield autorisation


@requires(Droit.LIRE_AUTORISATIONS)
def liste_autorisations(request: PageRequest) -> HttpResponseBase:
    visible = Autorisation.objects.visible_to(request.user).select_related("organisation")
    proved = visible.annotate(
        a_sa_preuve=Exists(Preuve.objects.filter(pk=OuterRef("pk"))),
        a_un_rejet=Exists(PrmRejete.objects.filter(couvert__autorisation=OuterRef("pk"))),
    )
    return Autorisations(request, proved).respond("points/autorisations.html")
