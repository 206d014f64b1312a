"""A point's peaks against its subscription: the overruns, and the subscription that fits."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from mesures.analyse import souscription
from mesures.analyse.classes import Classe
from mesures.ledger.contract import POWER
from mesures.ledger.totals import Pmax, Pointe
from mesures.periode import MINUTE, Periode, next_month
from mesures.samples import Run, known
from mesures.selectors.contrat import Contrat, EnVigueur, reserve
from mesures.selectors.historique import Historique
from portal.ui.french import counted, format_quantity

# The share of the peaks that must come with their phases.
PHASES_ENOUGH = 0.95


@dataclass(frozen=True)
class Depassements:
    source: str
    methode: str
    jours: int | None = None
    mois: int | None = None
    minutes: int | None = None


@dataclass(frozen=True)
class Conseil:
    """`puissance` is None when no low-voltage subscription is large enough."""

    puissance: int | None
    unite: str
    source: str
    methode: str
    par_classe: dict[str, int | None] = field(default_factory=dict)
    avertissement: str = ""


def pointe_of(runs: list[Run]) -> Pointe | None:
    best = None
    for run in runs:
        highest = max(known(run.valeurs), default=None)
        if highest is not None and (best is None or highest > best.valeur):
            instant = run.debut + run.valeurs.index(highest) * run.pas_minutes * MINUTE
            best = Pointe(highest, instant, run.pas_minutes)
    return best


def pmax_of(historique: Historique) -> Pmax | None:
    return historique.figures.pmax


def limites(pmax: Pmax, contrat: Contrat, contrats: Sequence[EnVigueur]) -> dict[dt.date, int]:
    """The power subscribed on each peak's day, or the highest of its month."""
    powers = {each.contrat.souscrite for each in contrats} or {contrat.souscrite}
    if len(powers) == 1:
        return dict.fromkeys(pmax.pointes, powers.pop() or 0)

    def limite(jour: dt.date) -> int:
        days = Periode(jour, next_month(jour)) if pmax.mensuelle else Periode.of_day(jour)
        return max(each.contrat.souscrite or 0 for each in contrats if each.periode & days)

    return {jour: limite(jour) for jour in pmax.pointes}


def depassements(
    contrat: Contrat, pmax: Pmax | None, classes: list[Classe], contrats: Sequence[EnVigueur] = ()
) -> Depassements | None:
    if not contrat.souscrite:
        return None
    jours = {jour for classe in classes for jour in classe.jours_depassement}
    if pmax:
        # The curve may know of days that the peaks do not cover.
        limits = limites(pmax, contrat, contrats)
        jours |= {jour for jour, each in pmax.pointes.items() if 0 < limits[jour] < each.valeur}
        methode = (
            f"Puissance maximale du compteur, connue sur {pmax.etendue}, comparée à la puissance "
            f"alors souscrite.{reserve(contrats, POWER)}"
        )
        if pmax.mensuelle:
            return Depassements("PMAX", methode, mois=len({jour.replace(day=1) for jour in jours}))
        return Depassements("PMAX", methode, jours=len(jours))
    if not classes:
        return None
    methode = "Chaque pas de la courbe est comparé à la puissance alors souscrite"
    if contrat.classes.creuses:
        methode += " dans sa classe."
    else:
        methode += ", la plus haute." if contrat.par_classe else "."
    if contrat.unite == "VA":
        methode += " La courbe est en W et la souscription en VA : ce décompte est un minimum."
    return Depassements(
        "COURBE",
        methode + reserve(contrats, POWER),
        jours=len(jours),
        minutes=sum(classe.minutes_depassement for classe in classes),
    )


def conseil(
    contrat: Contrat, pmax: Pmax | None, pointe: Pointe | None, classes: list[Classe], jours: int
) -> Conseil | None:
    """`jours` is how many days of curve the peak was looked for in."""
    if pmax and pmax.phase is not None and contrat.triphase is None:
        contrat = replace(contrat, triphase=True)
    # A curve above every PMAX means that the day of the real peak has no PMAX.
    if pmax and (pointe is None or pointe.valeur <= pmax.pointe.valeur):
        return _from_pmax(contrat, pmax)
    if pointe and pmax and 3 * (pmax.phase or 0) > souscription.apparent_va(pointe.valeur):
        return _from_pmax(contrat, pmax)
    if pointe is None:
        return None
    methode = (
        f"Plus forte puissance moyenne sur {pointe.pas_minutes} minutes en "
        f"{counted(jours, 'jour')} de courbe ({format_quantity(pointe.valeur, 'W')})"
    )
    if contrat.haute_tension:
        methode += ", arrondie au kW supérieur."
    else:
        rounding = (
            "arrondie au kVA supérieur" if contrat.par_classe else "portée au palier suffisant"
        )
        methode += f", convertie en VA avec un cos φ supposé de 0,93, puis {rounding}."
    if not contrat.par_classe:
        methode += " Une moyenne masque les appels brefs : la puissance maximale est plus sûre."

    def fit(besoin_w: int) -> int | None:
        if contrat.haute_tension:
            return souscription.puissance_kw(besoin_w)
        return _palier(contrat, souscription.apparent_va(besoin_w))

    par_classe = {}
    if contrat.par_classe and contrat.classes.creuses:
        besoins = souscription.rising(classe.maximum or 0 for classe in classes)
        par_classe = {
            classe.code: fit(besoin)
            for classe, besoin in zip(classes, besoins, strict=True)
            if classe.maximum is not None
        }
    unite = "kW" if contrat.haute_tension else "kVA"
    warning = _imbalance(contrat, None)
    methode = " ".join(filter(None, [methode, warning])) + _caveat(jours)
    return Conseil(fit(pointe.valeur), unite, "COURBE", methode, par_classe, warning)


def _imbalance(contrat: Contrat, pmax: Pmax | None) -> str:
    """A three-phase breaker trips on its busiest phase, which no total shows."""
    if contrat.par_classe or contrat.triphase is False:
        return ""
    if pmax and pmax.jours_phase >= PHASES_ENOUGH * pmax.jours:
        return ""
    if contrat.triphase is None:
        return "Si le point est triphasé, un déséquilibre entre phases peut en demander davantage."
    if pmax and pmax.phase is not None:
        return "Le détail par phase est incomplet : un déséquilibre peut en demander davantage."
    return "Sans le détail par phase, un déséquilibre peut en demander davantage."


def _from_pmax(contrat: Contrat, pmax: Pmax) -> Conseil:
    besoin = pmax.pointe.valeur
    methode = (
        "Plus petit palier qui contient la plus forte puissance relevée par le compteur en "
        f"{pmax.etendue} ({format_quantity(besoin, 'VA')})"
    )
    if pmax.phase is not None:
        besoin = max(besoin, 3 * pmax.phase)
        methode += f" et trois fois sa phase la plus chargée ({format_quantity(pmax.phase, 'VA')})"
    methode += "."
    if warning := _imbalance(contrat, pmax):
        methode += f" {warning}"
    puissance = _palier(contrat, besoin)
    if contrat.triphase is False and (puissance or 0) > souscription.MONOPHASE_MAX_KVA:
        methode += " Au-delà de 12 kVA, il faut en général passer en triphasé."
    return Conseil(puissance, "kVA", "PMAX", methode + _caveat(pmax.jours), avertissement=warning)


def _palier(contrat: Contrat, besoin_va: int) -> int | None:
    return souscription.palier_kva(
        besoin_va, triphase=bool(contrat.triphase), bt_sup=contrat.tension == "BTSUP"
    )


def _caveat(jours: int) -> str:
    """A few missing days do not hide a season."""
    return " Moins d’un an de mesures : la pointe annuelle peut manquer." if jours < 330 else ""
