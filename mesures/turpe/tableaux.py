"""A study laid out for a reader: the rows of its tables and the bars of its monthly chart."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from math import floor, log10
from typing import NamedTuple

from mesures.analyse.arrondi import in_kwh
from mesures.turpe.annee import Annee, MoisEtudie
from mesures.turpe.etude import Etude, Option
from mesures.turpe.facture import COMPOSANTES
from mesures.turpe.formules import CLASSES, REGROUPEMENTS

MOIS = "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc."
PARTS = {
    "pleines": "Heures pleines",
    "creuses": "Heures creuses",
    "sans-classe": "Sans détail horaire",
    "estimee": "Estimée",
}
# The chart's drawing area, in the units of its viewBox.
LEFT, TOP, BOTTOM, SLOT, BAR = 52, 10, 150, 54, 34


class Comparaison(NamedTuple):
    nom: str
    libelle: str
    actuel: Decimal
    autre: Decimal

    @property
    def ecart(self) -> Decimal:
        return self.autre - self.actuel


def comparer(actuel: Option, autre: Option) -> list[Comparaison]:
    """The components that either one pays, then the total and the CTA."""
    labels = COMPOSANTES | {"total": "Total du réseau (TURPE)", "cta": "CTA, en sus"}
    rows = (
        Comparaison(n, text, actuel.montants[n], autre.montants[n]) for n, text in labels.items()
    )
    return [row for row in rows if row.actuel or row.autre]


class LigneDeClasse(NamedTuple):
    classe: str
    libelle: str
    energie_kwh: Decimal
    part: Decimal | None
    pointe_w: int | None
    souscrite: Decimal | None
    conseillee: Decimal | None


def par_classe(etude: Etude, conseille: Option) -> list[LigneDeClasse]:
    """In the classes of the present formula, or of the advised one if it has more."""
    shown = max(etude.actuel, conseille, key=lambda option: len(option.formule.classes))
    charge = etude.charge(shown.formule) if shown.formule.par_classe else None
    total = sum(shown.energies_kwh.values())
    whole = map(Decimal, in_kwh([round(1000 * kwh) for kwh in shown.energies_kwh.values()]))
    return [
        LigneDeClasse(
            classe,
            CLASSES[classe],
            rounded,
            kwh / total if total else None,
            (charge.pointe_w(classe) or None) if charge else None,
            etude.actuel.souscription.par_classe.get(classe),
            conseille.souscription.par_classe.get(classe),
        )
        for (classe, kwh), rounded in zip(shown.energies_kwh.items(), whole, strict=True)
    ]


class Segment(NamedTuple):
    part: str
    y: int
    height: int


class Barre(NamedTuple):
    libelle: str
    energie: float
    x: int
    top: int
    segments: list[Segment]

    @property
    def middle(self) -> int:
        return self.x + BAR // 2


@dataclass(frozen=True)
class Graphique:
    """`graduations` are `(y, energy)`, in `unite`. `legende` has only the parts that are drawn."""

    barres: list[Barre]
    graduations: list[tuple[int, float]]
    legende: dict[str, str]
    unite: str


def _kwh(mois: MoisEtudie, estimee_wh: float) -> list[float]:
    classed = (sum(mois.classes_wh.get(c, 0) for c in REGROUPEMENTS[name]) for name in ("HP", "HC"))
    return [wh / 1000 for wh in (*classed, mois.sans_classe_wh, estimee_wh)]


def graphique(annee: Annee) -> Graphique:
    """Twelve bars: the two ends of a month that the year cuts are drawn as one, the last."""
    months: dict[int, list[float]] = defaultdict(lambda: [0.0] * len(PARTS))
    for mois, estimee in reversed(list(zip(annee.mois, annee.estimees_wh, strict=True))):
        number = mois.periode.debut.month
        months[number] = list(map(sum, zip(months[number], _kwh(mois, estimee), strict=True)))
    highest = max(1.0, *map(sum, months.values()))
    unite, size = ("MWh", 1000) if highest >= 100_000 else ("kWh", 1)
    step = _step(highest / 4)
    # The margin leaves room for the figure above the highest bar.
    scale = (BOTTOM - TOP) / (1.08 * highest)
    barres = []
    for position, (number, parts) in enumerate(reversed(months.items())):
        segments, level, top = [], 0.0, BOTTOM
        for part, kwh in zip(PARTS, parts, strict=True):
            level += kwh
            if (y := round(BOTTOM - level * scale)) < top:
                segments.append(Segment(part, y, top - y))
                top = y
        x = LEFT + position * SLOT + (SLOT - BAR) // 2
        barres.append(Barre(MOIS.split()[number - 1], level / size, x, top, segments))
    drawn = {segment.part for barre in barres for segment in barre.segments}
    marks = [n * step for n in range(int(1.08 * highest / step) + 1)]
    return Graphique(
        barres,
        [(round(BOTTOM - kwh * scale), kwh / size) for kwh in marks],
        {part: label for part, label in PARTS.items() if part in drawn},
        unite,
    )


def _step(at_least: float) -> float:
    power = 10.0 ** floor(log10(at_least))
    return next(n * power for n in (1, 2, 5, 10) if n * power >= at_least)
