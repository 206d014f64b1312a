"""The points that exist. docs/sandbox.md lists them."""

from dataclasses import replace
from typing import Any

from portal.sandbox.sge import codes
from portal.sandbox.sge.addresses import address
from portal.sandbox.sge.point import Point

POINTS: dict[str, Point] = {}
ORDINARY_FIRST = 50_000_000_000_000
ORDINARY_COUNT = 1_000_000
UNKNOWN = "99999999999999"

Traits = dict[str, Any]
_HOUSE: Traits = {
    "usage": "house",
    "size_w": 7600,
    "puissance": 9,
    "tarif": "BTINFMUDT",
    "heures_creuses": "HC (22H56-6H56)",
}
_SHOP: Traits = {
    "usage": "shop",
    "size_w": 13_000,
    "puissance": 18,
    "triphase": True,
    "tarif": "BTINFMU4",
    "heures_creuses": "HC (1H30-7H30;12H30-14H30)",
}
_C4: Traits = {
    "segment": "C4",
    "compteur": "PMEI",
    "tarif": "BTSUPCU4",
    "puissance": 84,
    "denivele": (66, 66, 84, 84),
    "triphase": True,
    "heures_creuses": "22H00-06H00",
    "usage": "workshop",
    "size_w": 72_000,
    "step": 10,
}
_C2: Traits = _C4 | {
    "segment": "C2",
    "compteur": "ICE",
    "tarif": "HTALU5",
    "puissance": 820,
    "denivele": (700, 760, 760, 820, 820),
    "usage": "factory",
    "size_w": 760_000,
}


def _add(prm: str, description: str, traits: Traits | None = None, **more: Any) -> str:
    more.setdefault("adresse", address(600 + 7 * len(POINTS)))
    POINTS[prm] = Point(prm, description, **(traits or {}) | more)
    return prm


C5_BASE = _add(
    "10000000000001",
    "C5, 6 kVA, sans heures creuses, courbe sans lacune",
    adresse=address(599)._replace(batiment="RESIDENCE DU BAC A SABLE", appartement="ESC B ET 2 "),
)
C5_HC = _add("10000000000002", "C5, 9 kVA, heures creuses, lacunes", _HOUSE, quirks=("gaps",))
C5_TRI = _add("10000000000003", "C5 triphasé, 18 kVA, quatre plages", _SHOP)
C5_NON_COMMUNICANT = _add(
    "10000000000004", "C5 non communicant (SGT4H9)", _HOUSE, compteur="CBE", niveau=0
)
C5_RESILIE = _add("10000000000005", "C5 résilié (SGT4M1)", etat="RESIL")
C5_RECENT = _add("10000000000006", "C5, occupant arrivé il y a 100 jours", history_days=100)
C5_NEUF = _add(
    "10000000000007", "C5 mis en service il y a 45 jours", history_days=45, history_code="SGT473"
)
C5_SANS_COURBE = _add("10000000000008", "C5, collecte de courbe inactive", curve_collected=False)
C5_PAS_VARIABLE = _add("10000000000009", "C5, pas de courbe variable", quirks=("steps",))
C5_QUALITE = _add("10000000000010", "C5, valeurs absentes et codes qualité", quirks=("quality",))
C5_COMPTEUR_CHANGE = _add(
    "10000000000011", "C5, compteur changé chaque 15 juin", _HOUSE, quirks=("meter_change",)
)
C5_ECART = _add("10000000000012", "C5, écart entre courbe et énergie", quirks=("disagreement",))
C5_ECLAIRAGE = _add(
    "10000000000013",
    "C5, éclairage public en longue utilisation",
    usage="lighting",
    tarif="BTINFLU",
    puissance=3.4,
    size_w=3100,
)
C5_OPPOSITION = _add("10000000000014", "C5, opposition à la courbe (SGT4N5)", curve_opposed=True)
C5_TITULAIRE = _add("10000000000015", "C5 déjà client du fournisseur", _HOUSE, ours=True)
C5_RACCORDEMENT = _add("10000000000016", "C5 en cours de raccordement (SGT4M2)", etat="ECRAC")
C5_NIVEAU_1 = _add("10000000000017", "C5 Linky ouvert au niveau 1 (SGT4H9)", niveau=1)
C5_ZERO = _add("01000000000018", "C5 dont le PRM commence par zéro")
C4 = _add("30000000000001", "C4, atelier, 84 kVA, lacunes corrigées", _C4, quirks=("gaps",))
C2 = _add(
    "30000000000002",
    "C2, usine en HTA, transformateurs, deux compteurs",
    _C2,
    adresse=address(598)._replace(batiment="POSTE DE LIVRAISON", lieu_dit="ZONE DES ESSAIS"),
)
C4_PAS_VARIABLE = _add("30000000000003", "C4, pas de courbe variable", _C4, quirks=("steps",))
C3 = _add("30000000000004", "C3 en HTA", _C2, segment="C3", compteur="SAPHIR", tarif="HTACU5")
C1 = _add("30000000000005", "C1 en HTA", _C2, segment="C1")
P4 = _add("40000000000001", "P4, toiture solaire", segment="P4", usage="solar", size_w=5400)
P2 = _add("40000000000002", "P2, éolienne en HTA", _C2, segment="P2", usage="wind", size_w=600_000)
HOMOLOGATION_C5 = _add("25946599093143", "C5 du cahier d’homologation", _HOUSE)
HOMOLOGATION_C4 = _add("98800004847471", "C4 du cahier d’homologation", _C4)
HOMOLOGATION_MESURES_C5 = _add(
    "25162373298976",
    "C5 du cahier d’homologation des mesures",
    _HOUSE,
    ageless=True,
    subscribed=("INDEX",),
)
HOMOLOGATION_MESURES_C4 = _add(
    "98800001144455",
    "C4 du cahier d’homologation des mesures",
    _C4,
    ageless=True,
    subscribed=("INDEX",),
)
C5_CALENDRIERS = _add(
    "10000000000021",
    "C5 qui change de calendrier : Tempo, week-end",
    _HOUSE,
    quirks=("calendars", "gaps"),
)
C5_SAUT = _add(
    "10000000000022", "C5, index qui bondit de 44 MWh chaque 10 septembre", _HOUSE, quirks=("leap",)
)
C5_SANS_NOM = _add(
    "10000000000023", "C5, cadrans du fournisseur sans nom", _HOUSE, quirks=("nameless",)
)
C5_SAISONS = _add(
    "10000000000024",
    "C5, heures creuses d’hiver et d’été",
    _HOUSE,
    heures_creuses_ete="HC (1H00-6H00;13H00-16H00)",
)
C5_TRI_SANS_MODE = _add(
    "10000000000025", "C5 triphasé sans mode après compteur", _SHOP, quirks=("no_mode",)
)
C5_TRONQUE = _add(
    "10000000000026",
    "C5, période tronquée sans erreur à 100 jours",
    history_days=100,
    history_code="",
)
C5_SIX_JOURS = _add("10000000000027", "C5, courbe refusée au-delà de six jours", longest_curve=6)
C4_ARRONDI = _add(
    "30000000000006", "C4, index arrondis au kWh et lus à 2 h 18", _C4, quirks=("rounding",)
)


def ordinary_prm(number: int) -> str:
    return str(ORDINARY_FIRST + number)


def refusing_prm(code: str, *, measures_only: bool = False) -> str:
    """SGT401 gives 99000000000401. A letter counts as its rank: SGT4G3 gives 99000000004073."""
    digits = "".join(c if c.isdigit() else f"{ord(c) - 64:02}" for c in code.removeprefix("SGT"))
    return f"{991 if measures_only else 990}{digits:0>11}"


REFUSED_EVERYWHERE = {refusing_prm(code): code for code in codes.LABELS}
_MEASURES_REFUSED = {refusing_prm(code, measures_only=True): code for code in codes.LABELS}


def find(prm: str) -> Point | None:
    if prm in POINTS:
        return POINTS[prm]
    if code := _MEASURES_REFUSED.get(prm):
        return Point(prm, f"C5 dont les mesures répondent {code}", address(int(prm)), refusal=code)
    number = int(prm) - ORDINARY_FIRST
    return _ordinary(number) if 0 <= number < ORDINARY_COUNT else None


def _ordinary(number: int) -> Point:
    traits = [{}, _HOUSE, {}, _SHOP, _HOUSE, {}, _SHOP, _HOUSE, {}, _C4][number % 10]
    point = Point(ordinary_prm(number), "Point ordinaire", address(number), **traits)
    return replace(point, size_w=point.size_w * (55 + number * 29 % 47) // 100)
