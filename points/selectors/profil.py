"""Reads a point's `Profil` from its stored fiche."""

import re

from points import access
from points.fiche import protection, storage
from points.fiche.layout import Fiche
from points.fiche.profil import Poste, Profil, Puissance
from points.fiche.values import Code, Quantite
from points.models import Autorisation, Point

SINGLE_PHASE_VA = 18_000
_LARGE = ("BTSUP", "HTA", "HTB")
_BREAKERS: dict[tuple[str, ...], bool] = {
    ("10", "30"): True,
    ("15", "45"): False,
    ("60", "90"): False,
}
_THREE_PHASE_VOLTS = re.compile(r"(?<!\d)(?:380|400|410)(?!\d)")
_SINGLE_PHASE_VOLTS = re.compile(r"(?<![\d/])(?:220|230)(?![\d/])")


def profil(point: Point) -> Profil:
    """The point's type and contract, for rules and parsing. Not access-checked: never show it."""
    return of_fiche(point, storage.fetch(point))


def raccordement(point: Point) -> Profil:
    """Segment and voltage alone, which is enough to date a curve. Never show it either."""
    alimentation = getattr(point, "alimentation_principale", None)
    tension = alimentation.domaine_tension_code if alimentation else ""
    return Profil(prm=point.prm, segment=point.segment_code, domaine_tension=tension)


def profil_visible(point: Point, autorisation: Autorisation | None) -> Profil:
    """For display: no segment, tariff or powers unless what `access.find` gave opens them."""
    fiche = storage.fetch(point)
    if not access.opens_contract(autorisation, point):
        fiche = protection.public_part(fiche)
    return of_fiche(point, fiche)


def of_fiche(point: Point, fiche: Fiche) -> Profil:
    alimentation = fiche["alimentation_principale"] or {}
    dispositif = fiche["dispositif_comptage"] or {}
    structure = fiche["structure_tarifaire"] or {}
    compteurs = dispositif.get("compteurs", [])
    souscrite = structure.get("puissance_souscrite_max")
    raccordement = _volt_amperes(alimentation.get("puissance_raccordement_soutirage"))
    niveau = fiche["niveau_ouverture_services"] or ""
    heures_creuses = [compteur["plages_heures_creuses"] for compteur in compteurs]
    heures_creuses.append((dispositif.get("relais") or {}).get("plage_heures_creuses"))
    postes: list[Fiche] = next(filter(None, (c["programmation_horaire"] for c in compteurs)), [])
    return Profil(
        prm=point.prm,
        segment=_code(fiche["segment"]),
        domaine_tension=_code(alimentation.get("domaine_tension")),
        niveau_ouverture=int(niveau) if niveau.isdecimal() else None,
        triphase=_triphase(alimentation, dispositif, _volt_amperes(souscrite) or 0),
        etat_contractuel=_code(fiche["etat_contractuel"]),
        type_comptage=_code(dispositif.get("type_comptage")),
        formule_tarifaire=_code(structure.get("formule_tarifaire_acheminement")),
        puissance_souscrite=souscrite.valeur if souscrite else None,
        puissance_unite=souscrite.unite if souscrite else "",
        puissances=tuple(
            Puissance(classe["code"] or "", classe["libelle"] or "", *classe["puissance"])
            for classe in structure.get("denivele_puissances", [])
            if classe["puissance"]
        ),
        heures_creuses=next(filter(None, heures_creuses), ""),
        postes_horaires=tuple(
            Poste(**{name: value or "" for name, value in poste.items()}) for poste in postes
        ),
        fourni_par_nous=point.fourni_par_nous,
        raccordement_va=raccordement,
    )


def _triphase(alimentation: Fiche, dispositif: Fiche, souscrite_va: int) -> bool | None:
    """Enedis may leave the mode out: the voltage, the breaker or the power then tells."""
    mode, tension, calibre = (
        " ".join(value or ()).upper()
        for value in (
            alimentation.get("mode_apres_compteur"),
            alimentation.get("tension_livraison"),
            (dispositif.get("disjoncteur") or {}).get("calibre"),
        )
    )
    for text in (mode, tension, calibre):
        if "TRI" in text or "MONO" in text:
            return "TRI" in text
    domaine = _code(alimentation.get("domaine_tension"))
    if _THREE_PHASE_VOLTS.search(tension) or souscrite_va > SINGLE_PHASE_VA or domaine in _LARGE:
        return True
    # A breaker of 30 to 60 A exists in both kinds, and so does a connection "of 36 kVA".
    amperes = tuple(re.findall(r"\d+", calibre)[:2])
    if amperes in _BREAKERS:
        return _BREAKERS[amperes]
    return False if _SINGLE_PHASE_VOLTS.search(tension) else None


def _volt_amperes(power: Quantite | None) -> int | None:
    if not power:
        return None
    return round(power.valeur * (1000 if power.unite.lower().startswith("k") else 1)) or None


def _code(value: Code | None) -> str:
    return value.code if value else ""
