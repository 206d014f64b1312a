"""The point's "Facturation" tab."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from mesures.facturation import ANNULEE, RECTIFIEE, LigneFacturee, days_covered
from mesures.periode import Periode
from mesures.selectors.facturation import Facturation, lire
from mesures.series import Grille, Sens
from mesures.services import facturation
from points.models import Point
from points.views import tabs
from points.views.next_page import next_page
from portal.accounts.guards import PageRequest, requires
from portal.accounts.roles import Droit
from portal.errors import Forbidden
from portal.soap import sge
from portal.soap.errors import OperatorError
from portal.ui import spreadsheets
from portal.ui.spreadsheets import Format, Sheet

_HEADERS = ["Début", "Fin (exclue)", "Classe", "Énergie (kWh)", "Nature", "Statut", "Grille"]


@dataclass(frozen=True)
class PeriodRow:
    """One period of the table: its lines are its time classes."""

    periode: Periode
    lignes: list[LigneFacturee]
    classes: list[str]

    @property
    def kwh(self) -> float:
        return sum(ligne.energie_wh for ligne in self.lignes) / 1000

    @property
    def kwh_par_jour(self) -> float:
        return self.kwh / len(self.periode)

    @property
    def kwh_par_classe(self) -> list[float | None]:
        wh = _by_class(self.lignes)
        return [wh[classe] / 1000 if classe in wh else None for classe in self.classes]

    @property
    def annulee(self) -> bool:
        return self.lignes[0].statut == ANNULEE

    @property
    def grille(self) -> str:
        return self.lignes[0].grille.capitalize()

    @property
    def badges(self) -> list[tuple[str, str]]:
        if self.annulee:
            return [("Annulée", "danger")]
        natures = [
            (
                each.nature_libelle,
                "success" if each.relevee else "warning" if each.estimee else "info",
            )
            for each in self.lignes
        ]
        corrected = [("Rectifiée", "neutral") for each in self.lignes if each.statut == RECTIFIEE]
        return list(dict.fromkeys(natures + corrected))


@require_safe
@requires(Droit.LIRE_POINTS)
def onglet(request: PageRequest, prm: str) -> HttpResponse:
    point = tabs.get_point(request, prm)
    context: dict[str, Any] = {"contrat_manquant": sge.contract_problem()}
    try:
        found = lire(request.user, point, _sens(point))
    except Forbidden:
        context["autorise"] = False
    else:
        context |= {"autorise": True, "facturation": found} | _table(found)
    return tabs.render(request, point, "mesures/facturation.html", context, tab="facturation")


@require_POST
@requires(Droit.COLLECTER_MESURES)
def actualiser(request: PageRequest, prm: str) -> HttpResponse:
    point = tabs.get_point(request, prm)
    try:
        stored = facturation.actualiser(user=request.user, point=point)
    except OperatorError as error:
        messages.error(request, f"{error.message} {error.advice}")
    else:
        if stored:
            messages.success(request, "Historique de facturation actualisé auprès d’Enedis.")
        else:
            messages.info(
                request, "Enedis n’a aucune période facturée pour ce client sur ce point."
            )
    return redirect(next_page(request) or reverse("mesures:facturation", args=[point.prm]))


@require_safe
@requires(Droit.UTILISER_AUTORISATION)
def exporter(request: PageRequest, prm: str) -> HttpResponseBase:
    """Only the lines that count, so that the column may be summed."""
    point = tabs.get_point(request, prm)
    format = request.GET.get("format", Format.XLSX)
    found = lire(request.user, point, _sens(point), action="mesures.exportees")
    rows = (
        [
            each.debut,
            each.fin,
            each.classe,
            each.energie_wh / 1000,
            each.nature_libelle,
            each.statut.capitalize(),
            Grille(each.grille).label,
        ]
        for each in found.lignes
    )
    sheet = Sheet("Facturation", _HEADERS, rows)
    return spreadsheets.download(f"facturation-{point.prm}", format, sheet)


def _sens(point: Point) -> str:
    """Injection only for a point that has nothing else."""
    stored = set(point.periodes_facturees.values_list("sens", flat=True).distinct())
    return Sens.INJECTION if stored == {Sens.INJECTION} else Sens.SOUTIRAGE


def _table(found: Facturation) -> dict[str, Any]:
    shown = found.lignes + found.annulees
    names = {
        ligne.classe: ligne.classe_libelle or ligne.classe or "Toutes heures" for ligne in shown
    }
    classes = list(names) if len(names) > 1 else []
    periods: dict[tuple[Periode, bool], list[LigneFacturee]] = defaultdict(list)
    for ligne in shown:
        periods[ligne.periode, ligne.statut != ANNULEE].append(ligne)
    rows = [PeriodRow(key[0], periods[key], classes) for key in sorted(periods, reverse=True)]
    counted = [row for row in rows if not row.annulee]
    context: dict[str, Any] = {"rows": rows, "classes": [(code, names[code]) for code in classes]}
    if counted:
        whole = Periode(counted[-1].periode.debut, max(row.periode.fin for row in counted))
        context |= {
            "total": PeriodRow(whole, found.lignes, classes),
            "periodes": len(counted),
            "jours_manquants": len(whole) - days_covered(found.lignes),
            "kwh_par_jour": found.energie_wh / 1000 / days_covered(found.lignes),
            "estimees": sum(any(each.estimee for each in row.lignes) for row in counted),
            "plus_forte": max(1.0, *(row.kwh_par_jour for row in counted)),
        }
    return context


def _by_class(lignes: list[LigneFacturee]) -> Counter[str]:
    wh: Counter[str] = Counter()
    for ligne in lignes:
        wh[ligne.classe] += ligne.energie_wh
    return wh
