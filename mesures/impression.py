"""Draws a TURPE study: what its page and its printable summary share, and the summary itself."""

from pathlib import Path
from typing import Any

from django.conf import settings
from django.template.loader import render_to_string
from django.utils.safestring import mark_safe

from mesures.selectors.turpe.etudes import EtudeDuPoint
from mesures.selectors.turpe.feuilles import Feuilles
from mesures.turpe import tableaux
from portal import paris

STYLES = Path(__file__).parent / "static" / "mesures" / "turpe"


def context_of(site: EtudeDuPoint) -> dict[str, Any]:
    etude, conseille = site.etude, site.conseil.option
    return {
        "site": site,
        "etude": etude,
        "conseil": site.conseil,
        "comparaison": tableaux.comparer(etude.actuel, conseille),
        "classes": tableaux.par_classe(etude, conseille),
        "graphique": tableaux.graphique(etude.annee),
    }


def synthese(feuilles: Feuilles, *, retour: str = "") -> str:
    """A whole HTML document. Without a page to go back to, it is one file that needs no other."""
    context = {
        "feuilles": feuilles,
        "pages": [context_of(site) for site in feuilles.sites],
        "jour": paris.today(),
        "retour": retour,
        "essai": settings.ENVIRONMENT != "production",
    }
    if not retour:
        sheets = (STYLES / name for name in ("graphique.css", "synthese.css"))
        context["styles"] = mark_safe("".join(each.read_text(encoding="utf-8") for each in sheets))
    return render_to_string("mesures/turpe/synthese.html", context)
