from typing import Any

from django import template

from mesures.selectors import acces
from points.models import Point
from portal.soap import sge

register = template.Library()


@register.inclusion_tag("mesures/services/activer.html", takes_context=True)
def activer_collecte(context: template.Context, point: Point) -> dict[str, Any]:
    """Says why a Linky has no curve, and offers to switch its collection on."""
    request = context["request"]
    return {
        "vide": acces.courbe_vide(request.user, point),
        "point": point,
        "contrat_manquant": sge.contract_problem(),
        **{name: context.get(name) for name in ("request", "perms", "csrf_token")},
    }
