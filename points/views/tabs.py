"""The header and tab bar of a point's pages, which other apps add their tabs to."""

from dataclasses import dataclass
from typing import Any

from django import shortcuts
from django.http import HttpResponse
from django.urls import reverse

from points import access
from points.models import Point
from points.selectors import partenaires
from portal.accounts.guards import PageRequest
from portal.accounts.roles import Droit
from portal.soap import sge, sge_codes


@dataclass(frozen=True)
class Tab:
    """Unless `swapped`, a click loads the whole page, so that the tab's own scripts run."""

    key: str
    label: str
    url_name: str
    icon: str = "chart-line"
    droit: Droit = Droit.LIRE_POINTS
    swapped: bool = False


_FIRST = [
    Tab("synthese", "Synthèse", "points:detail", "layout-dashboard", swapped=True),
    Tab("contrat", "Contrat", "points:contrat", "file-text", swapped=True),
    Tab("comptage", "Comptage", "points:comptage", "gauge", swapped=True),
]
_LAST = [
    Tab(
        "autorisations",
        "Autorisations",
        "points:autorisations_du_point",
        "file-check",
        Droit.LIRE_AUTORISATIONS,
        swapped=True,
    ),
    Tab("historique", "Historique", "points:historique", "history", swapped=True),
]
_IN_HEADER = (
    "portee",
    "repli",
    "autorisation__client__nom",
    "autorisation__client_nom",
    "autorisation__organisation",
    "autorisation__titulaire_depuis",
)
_registered: dict[str, Tab] = {}


def register(tab: Tab) -> None:
    _registered[tab.key] = tab


def get_point(request: PageRequest, prm: str) -> Point:
    points = Point.objects.select_related("adresse_installation").with_site(request.user)
    return points.get_for(request.user, prm)


def render(
    request: PageRequest, point: Point, template: str, context: dict[str, Any], *, tab: str
) -> HttpResponse:
    """`template` extends points/point_base.html, whose header shows no protected data."""
    tabs = [
        (each, reverse(each.url_name, args=[point.prm]), each.key == tab)
        for each in (*_FIRST, *_registered.values(), *_LAST)
        if request.user.can(each.droit)
    ]
    rows = access.rows(request.user).filter(identifiant=point.prm)
    opened = list(rows.select_related("autorisation__client").only(*_IN_HEADER))
    names_client = opened and request.user.can(Droit.LIRE_AUTORISATIONS)
    header = {
        "point": point,
        "point_client": opened[0].autorisation.client if names_client else None,
        "point_replis": partenaires.replis(opened),
        "point_conflit": partenaires.conflit_du_point(request.user, point.prm),
        "point_tabs": tabs,
        "point_adresse": getattr(point, "adresse_installation", None),
        "point_echec": sge_codes.CODES.get(point.echec_code),
        "sge_problem": sge.problem(),
    }
    return shortcuts.render(request, template, header | context)
