"""What Enedis would refuse, known before asking. Pure functions, shared by form, API and jobs.

The segment is protected data, so no message names it.
"""

import datetime as dt
from collections.abc import Collection, Iterator
from itertools import product

from dateutil.relativedelta import relativedelta
from django.core.exceptions import ValidationError

from mesures.analyse.souscription import MONOPHASE_MAX_KVA
from mesures.periode import Periode, next_month
from mesures.series import GRANDEURS, PHASES, Grandeur, Pas, Sens, SerieKey, TypeMesure
from points.fiche.profil import Profil
from portal.soap import sge_codes
from portal.soap.errors import OperatorError

SMALL_SEGMENTS = {"C5", "P4"}
LARGE_SEGMENTS = {"C1", "C2", "C3", "C4", "P1", "P2", "P3"}
SMALL_BY_VOLTAGE = {"BTINF": True, "BTSUP": False, "HTA": False, "HTB": False}
# Indexes may come 36 months at a time, but a year of every dial is already megabytes.
WINDOW_DAYS: dict[str, int] = {"COURBE": 7, "ENERGIE": 1100, "PMAX": 1100, "INDEX": 366}


def is_small(profil: Profil) -> bool | None:
    """C5 or P4, whose curves are stamped at the end of each step. None when nothing tells."""
    if profil.segment in SMALL_SEGMENTS | LARGE_SEGMENTS:
        return profil.segment in SMALL_SEGMENTS
    return SMALL_BY_VOLTAGE.get(profil.domaine_tension)


def sens_of(profil: Profil) -> str:
    """The point's own direction. Empty while the segment is hidden."""
    if profil.segment not in SMALL_SEGMENTS | LARGE_SEGMENTS:
        return ""
    return (Sens.INJECTION if profil.segment.startswith("P") else Sens.SOUTIRAGE).value


def serie_key(
    type: str, grandeur: str = "", sens: str = "", corrigees: bool = False, pas: str = ""
) -> SerieKey:
    """Fills in the usual choices, and refuses a series that exists for no point."""
    grandeurs = GRANDEURS[type]
    if grandeur and grandeur not in grandeurs:
        message = f"Pour le type {type}, choisissez parmi {', '.join(grandeurs)}."
        raise ValidationError({"grandeur": ValidationError(message, code="grandeur_invalide")})
    if pas and type != TypeMesure.PMAX:
        raise refusal("SGT441", "Le pas ne se choisit que pour les puissances maximales.")
    if corrigees and type != TypeMesure.COURBE:
        raise refusal("SGT4H2", "Seules les courbes existent en version corrigée.")
    if type == TypeMesure.PMAX:
        pas = pas or Pas.P1D.value
    return SerieKey(type, grandeur or grandeurs[0], sens or Sens.SOUTIRAGE.value, corrigees, pas)


def refusal(code: str, reason: str, advice: str = "") -> OperatorError:
    error = sge_codes.error(code, reason)
    error.sent, error.advice = False, advice or error.advice
    return error


def point_refusal(profil: Profil) -> OperatorError | None:
    """Why this point has no measures at all."""
    refresh = "Si sa situation a changé, actualisez le point."
    if profil.etat_contractuel == "RESIL":
        return refusal(
            "SGT4M1", "Le point est résilié : Enedis n’en donne plus les mesures.", refresh
        )
    if is_small(profil) and profil.niveau_ouverture in (0, 1):
        return refusal("SGT4H9", "")
    return None


def injection_refusal(code: str) -> OperatorError:
    reason = "Enedis a déjà répondu que ce point n’injecte pas."
    return refusal(code, reason, "Si sa situation a changé, actualisez le point.")


def serie_refusal(key: SerieKey, profil: Profil, version: int) -> OperatorError | None:
    return point_refusal(profil) or next(_objections(key, profil, version), None)


def _objections(key: SerieKey, profil: Profil, version: int) -> Iterator[OperatorError]:
    small = is_small(profil)
    # The converse is not certain: a consumer who sells a surplus keeps a C segment.
    if key.sens == Sens.SOUTIRAGE and sens_of(profil) == Sens.INJECTION:
        yield refusal("SGT587", "")
    if key.corrigees and small:
        yield refusal("SGT4H2", "Enedis ne corrige pas les courbes des points de 36 kVA ou moins.")
    if key.type == TypeMesure.COURBE and small and key.grandeur not in ("PA", "TOUT"):
        yield refusal("SGT4N8", "Un compteur Linky n’enregistre que la courbe de puissance active.")
    if key.type == TypeMesure.PMAX and small is False:
        reason = "Les puissances maximales n’existent que pour les points de 36 kVA ou moins."
        yield refusal("SGT4N8", reason, "Consultez la pointe de la courbe de charge.")
    if key.grandeur in PHASES and profil.triphase is False:
        yield refusal("SGT4N8", "Ce point est monophasé : il n’a pas de mesure par phase.")
    if version == 2:
        yield from _objections_v2(key, small)


def _objections_v2(key: SerieKey, small: bool | None) -> Iterator[OperatorError]:
    def needs_v3(code: str, what: str) -> OperatorError:
        return refusal(
            code,
            f"La version 2 du service d’Enedis ne fournit pas {what}.",
            "Un administrateur peut passer à la version 3 (SGE_MESURES_VERSION).",
        )

    if key.type == TypeMesure.INDEX:
        yield needs_v3("SGT562", "les index")
    if key.type == TypeMesure.ENERGIE and small is False:
        yield needs_v3("SGT4N8", "l’énergie quotidienne des points de plus de 36 kVA")
    if key.type == TypeMesure.ENERGIE and key.grandeur != Grandeur.EA:
        yield needs_v3("SGT4N8", "l’énergie réactive")
    if key.type == TypeMesure.PMAX and key.grandeur != Grandeur.PMA:
        yield needs_v3("SGT4N8", "les puissances maximales par phase")
    if key.type == TypeMesure.PMAX and key.sens == Sens.INJECTION:
        yield needs_v3("SGT4N8", "les puissances maximales en injection")


def offer(profil: Profil, version: int) -> list[SerieKey]:
    """Each series that this point can have."""
    keys = [
        SerieKey(type, grandeur, sens, corrigees, pas)
        for type, grandeurs in GRANDEURS.items()
        for sens, pas, corrigees, grandeur in product(
            Sens.values,
            Pas.values if type == TypeMesure.PMAX else [""],
            [False, True] if type == TypeMesure.COURBE else [False],
            grandeurs,
        )
    ]
    return [
        key for key in keys if _metered(key, profil) and not serie_refusal(key, profil, version)
    ]


def _metered(key: SerieKey, profil: Profil) -> bool:
    """Enedis would accept the others, but they add nothing on this meter."""
    if key.type == TypeMesure.PMAX:
        by_phase = key.grandeur == Grandeur.TOUT and profil.triphase is not False
        return key.grandeur == Grandeur.PMA or by_phase
    return not is_small(profil) or key.grandeur == GRANDEURS[key.type][0]


def history(profil: Profil, version: int, stored: Collection[str] = ()) -> list[SerieKey]:
    """The fewest requests that bring all that the point has. The quick ones come first.

    They go in the point's own direction, and in any in which measures are `stored`.
    """
    directions = {sens_of(profil), *stored} - {""} or {Sens.SOUTIRAGE.value}
    # Few single-phase points go that high, so the phases are asked for even if the mode is unknown.
    large = (
        profil.puissance_unite == "kVA" and (profil.puissance_souscrite or 0) > MONOPHASE_MAX_KVA
    )
    offered = [
        key
        for key in offer(profil, version)
        if key.sens in directions
        and (
            key.type != TypeMesure.PMAX or key.grandeur == Grandeur.PMA or profil.triphase or large
        )
    ]
    widest = [k for k in offered if k.grandeur == Grandeur.TOUT or k.of("TOUT") not in offered]
    return sorted(widest, key=lambda key: key.type == TypeMesure.COURBE)


def depth_months(key: SerieKey) -> int:
    return 24 if key.type == TypeMesure.COURBE else 36


def oldest_day(key: SerieKey, today: dt.date) -> dt.date:
    return today - relativedelta(months=depth_months(key))


def require_order(periode: Periode) -> None:
    if not periode:
        raise refusal("SGT4K4", "La date de début doit précéder la date de fin.")


def clip(
    key: SerieKey,
    asked: Periode,
    *,
    today: dt.date,
    titulaire_depuis: dt.date | None,
    premier_jour: dt.date | None = None,
) -> tuple[Periode, str]:
    """The part of a period that may be asked for, and why it starts later if it does."""
    require_order(asked)
    if asked.fin > today:
        raise refusal("SGT4K1", "Les mesures ne sont disponibles que jusqu’à hier inclus.")
    limits = [
        (oldest_day(key, today), "SGT4L8", f"Enedis ne remonte qu’à {depth_months(key)} mois"),
        (titulaire_depuis, "SGT4N1", "le client n’était pas titulaire du point auparavant"),
        (premier_jour, "SGT4N1", "Enedis refuse les dates antérieures pour ce point"),
    ]
    floor, code, reason = max((day, code, reason) for day, code, reason in limits if day)
    debut, fin = asked.debut, asked.fin
    if key.mensuelle:
        # Whole months only: part of one would give a lower peak under the same date.
        floor = floor if floor.day == 1 else next_month(floor)
        debut, fin = debut.replace(day=1), min(next_month(asked.dernier_jour), today)
    if floor >= fin:
        raise refusal(code, f"Rien n’est accessible avant le {floor:%d/%m/%Y} : {reason}.")
    if floor <= debut:
        return Periode(debut, fin), ""
    return Periode(floor, fin), f"La période commence le {floor:%d/%m/%Y} : {reason}."
