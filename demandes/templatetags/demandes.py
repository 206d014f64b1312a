"""Lets a page of another app show where its PCEs stand, without importing this one."""

from collections.abc import Iterable, Mapping
from typing import Any

from django import template

from demandes.etats import Etat
from demandes.models import Demande
from demandes.selectors import fourniture
from demandes.views import suivi
from portal.accounts.models import User

register = template.Library()


@register.simple_tag
def demandes_par_pce(user: User, identifiants: Iterable[str]) -> dict[str, Demande]:
    return fourniture.par_pce(user, identifiants)


@register.inclusion_tag("demandes/etat_du_pce.html")
def etat_du_pce(pce: str, demandes: Mapping[str, Demande], proposer: bool) -> dict[str, Any]:
    """The PCE's state and a link to its request; if it has none and `proposer`, to a new one."""
    demande = demandes.get(pce)
    return {
        "pce": pce,
        "demande": demande,
        "fourni": demande and demande.etat == Etat.EFFECTIVE,
        "tone": demande and suivi.tone(demande.etat),
        "proposer": proposer,
    }
