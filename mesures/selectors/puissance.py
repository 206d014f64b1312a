"""A point's peaks against its subscription: the overruns, and the subscription that fits."""

import datetime as dt
from dataclasses import dataclass, field

from mesures.analyse import souscription
from mesures.analyse.classes import Classe
from mesures.periode import MINUTE
from mesures.samples import Run, known
from mesures.selectors.contrat import Contrat
from mesures.selectors.historique import Historique
from mesures.series import PHASES
from portal.ui.french import counted, format_quantity


@dataclass(frozen=True)
class Pointe:
    valeur: int
    instant: dt.datetime | None
    pas_minutes: int | None = None


@dataclass(frozen=True)
class Pmax:
    """The meter's own peaks, in VA, one for each day or for each month."""

    mensuelle: bool
    pointes: dict[dt.date, Pointe]
    phase: int | None

    @property
    def pointe(self) -> Pointe:
        return max(self.pointes.values(), key=lambda each: each.valeur)

    @property
    def etendue(self) -> str:
        return f"{len(self.pointes)} mois" if self.mensuelle else counted(len(self.pointes), "jour")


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


def pointe_of(runs: list[Run]) -> Pointe | None:
    best = None
    for run in runs:
        highest = max(known(run.valeurs), default=None)
        if highest is not None and (best is None or highest > best.valeur):
            instant = run.debut + run.valeurs.index(highest) * run.pas_minutes * MINUTE
            best = Pointe(highest, instant, run.pas_minutes)
    return best


def pmax_of(historique: Historique) -> Pmax | None:
    """Daily peaks where there are some, else monthly ones."""

    def load(pas: str, grandeur: str = "PMA") -> dict[dt.date, Pointe]:
        reading = historique.dossier.reading(historique.choix.pmax(pas, grandeur))
        if reading is None:
            return {}
        rows = reading.valeurs(historique.periode).values_list("jour", "valeur", "instant")
        return {jour: Pointe(valeur, at) for jour, valeur, at in rows if valeur is not None}

    for pas in ("P1D", "P1M"):
        if pointes := load(pas):
            phases = (each.valeur for phase in PHASES for each in load(pas, phase).values())
            return Pmax(pas == "P1M", pointes, max(phases, default=None))
    return None


def depassements(contrat: Contrat, pmax: Pmax | None, classes: list[Classe]) -> Depassements | None:
    if not contrat.souscrite:
        return None
    jours = {jour for classe in classes for jour in classe.jours_depassement}
    if pmax:
        # The curve may know of days that the peaks do not cover.
        jours |= {jour for jour, each in pmax.pointes.items() if each.valeur > contrat.souscrite}
        methode = (
            f"Puissance maximale du compteur, connue sur {pmax.etendue}, comparée à la puissance "
            "souscrite aujourd’hui."
        )
        if pmax.mensuelle:
            return Depassements("PMAX", methode, mois=len({jour.replace(day=1) for jour in jours}))
        return Depassements("PMAX", methode, jours=len(jours))
    if not classes:
        return None
    methode = "Chaque pas de la courbe est comparé à la puissance souscrite aujourd’hui"
    if contrat.classes.creuses:
        methode += " dans sa classe."
    else:
        methode += ", la plus haute." if contrat.par_classe else "."
    if contrat.unite == "VA":
        methode += " La courbe est en W et la souscription en VA : ce décompte est un minimum."
    return Depassements(
        "COURBE",
        methode,
        jours=len(jours),
        minutes=sum(classe.minutes_depassement for classe in classes),
    )


def conseil(
    contrat: Contrat, pmax: Pmax | None, pointe: Pointe | None, classes: list[Classe], jours: int
) -> Conseil | None:
    """`jours` is how many days of curve the peak was looked for in."""
    # A curve above every PMAX means that the day of the real peak has no PMAX.
    if pmax and (pointe is None or pointe.valeur <= pmax.pointe.valeur):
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
    return Conseil(fit(pointe.valeur), unite, "COURBE", methode + _caveat(jours), par_classe)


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
    if contrat.triphase and pmax.phase is None:
        methode += " Sans le détail par phase, un déséquilibre peut en demander davantage."
    puissance = _palier(contrat, besoin)
    if contrat.triphase is False and (puissance or 0) > souscription.MONOPHASE_MAX_KVA:
        methode += " Au-delà de 12 kVA, il faut en général passer en triphasé."
    jours = len(pmax.pointes) * (30 if pmax.mensuelle else 1)
    return Conseil(puissance, "kVA", "PMAX", methode + _caveat(jours))


def _palier(contrat: Contrat, besoin_va: int) -> int | None:
    return souscription.palier_kva(
        besoin_va, triphase=bool(contrat.triphase), bt_sup=contrat.tension == "BTSUP"
    )


def _caveat(jours: int) -> str:
    """A few missing days do not hide a season."""
    return " Moins d’un an de mesures : la pointe annuelle peut manquer." if jours < 330 else ""
