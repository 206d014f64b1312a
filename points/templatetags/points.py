"""The pieces of a point's fact sheet."""

import re
from functools import cache
from typing import Any

from django import template
from django.utils.html import format_html, format_html_join
from django.utils.text import capfirst

from points.fiche import values
from points.models import Autorisation, Point, Portee, Statut
from points.regles import horaires
from portal.ui.templatetags import ui

register = template.Library()

SEGMENTS = {
    "C1": "Haute tension, contrat d’accès direct",
    "C2": "Haute tension, courbe de charge",
    "C3": "Haute tension, index",
    "C4": "Basse tension, plus de 36 kVA",
    "C5": "Basse tension, jusqu’à 36 kVA",
    "P1": "Production en haute tension",
    "P2": "Production en haute tension",
    "P3": "Production, plus de 36 kVA",
    "P4": "Production, jusqu’à 36 kVA",
}
NIVEAUX = {"0": "Non communicant", "1": "Communicant, niveau 1", "2": "Communicant, niveau 2"}
SHORT_PORTEES = {
    Portee.DONNEES_CONTRACTUELLES: "Contrat",
    Portee.MESURES: "Mesures",
    Portee.COURBE: "Courbe",
}
ETAT_TONES = {"SERVC": "success", "RESIL": "danger", "": "neutral"}
STATUT_TONES = {
    Statut.VALIDE: "success",
    Statut.EN_ATTENTE: "info",
    Statut.REVOQUEE: "danger",
    Statut.REFUSEE: "danger",
}


def _typeset(label: str) -> str:
    """Enedis writes BT<=36kVA."""
    return re.sub(r"BT ?(<=|>) ?36 ?kVA", "BT\xa0\\1\xa036\xa0kVA", label).replace("<=", "≤")


@register.simple_tag
def donnee(label: str, value: Any, wide: bool = False) -> str:
    """A fact, left out when Enedis did not give it."""
    if value is None or value == "":
        return ""
    if isinstance(value, values.Code) and value.code not in ("", str(value)):
        return ui.fact(
            label,
            format_html(
                '<span title="Code Enedis : {}">{}</span>', value.code, _typeset(str(value))
            ),
            wide,
        )
    return ui.fact(label, values.show(value), wide)


@register.inclusion_tag("points/parts/horaires.html")
def heures(label: str | None, text: Any, code: str | None = "HC") -> dict[str, Any]:
    """Hours in words, and drawn on a day. Text that is not wholly understood is left as it is."""
    text = values.show(text)
    hours = horaires.parse(text)
    bands = [(start, end - start) for start, end in hours.plages] if hours else []
    css = "pointe" if code in ("P", "PM") else ""
    return {
        "label": label or code,
        "text": capfirst(str(hours or text)),
        "bands": bands,
        "css": css,
    }


@register.filter
def segment_en_clair(segment: values.Code | None) -> str:
    return SEGMENTS.get(segment.code, "") if segment else ""


@register.filter
def niveau_en_clair(niveau: str | None) -> str:
    return NIVEAUX.get(niveau, f"Niveau {niveau}") if niveau else ""


def etat_label(point: Point) -> str:
    return point.etat_contractuel_libelle or point.etat_contractuel_code


def etat_tone(point: Point) -> str:
    return ETAT_TONES.get(point.etat_contractuel_code, "warning")


@register.simple_tag
def etat_badge(point: Point) -> str:
    return ui.badge(etat_label(point), etat_tone(point)) if etat_label(point) else ""


@register.simple_tag
def portees_badges(autorisation: Autorisation) -> str:
    return _portees_badges(tuple(autorisation.portees))


@cache
def _portees_badges(portees: tuple[str, ...]) -> str:
    """Electricity's three stay on one line."""
    held = ((ui.badge(label),) for portee, label in SHORT_PORTEES.items() if portee in portees)
    gas = ui.badge("Changement") if Portee.CHANGEMENT_FOURNISSEUR in portees else ""
    return format_html('<span class="nowrap">{}</span> {}', format_html_join(" ", "{}", held), gas)


def statut_label(autorisation: Autorisation) -> str:
    return "Expire bientôt" if autorisation.expire_bientot else autorisation.statut.label


def statut_tone(autorisation: Autorisation) -> str:
    if autorisation.expire_bientot:
        return "warning"
    return STATUT_TONES.get(autorisation.statut, "neutral")


@register.simple_tag
def statut_badge(autorisation: Autorisation) -> str:
    return ui.badge(statut_label(autorisation), statut_tone(autorisation))
