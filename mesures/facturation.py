"""Billed periods as plain values, and the rule that says which of them count."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from mesures.periode import Periode

DISTRIBUTEUR = "distributeur"
INITIALE, ANNULEE, RECTIFIEE = "INITIALE", "ANNULEE", "RECTIFIEE"
REELLE, REGULARISATION = "REEL", "REGU"
# Enedis's lists are open: an unknown code is kept, and shown as it came.
NATURES = {
    REELLE: "Réelle",
    "ESTI": "Estimée",
    REGULARISATION: "Régularisation",
    "ARLV": "Auto-relevé",
    "TRLV": "Télérelevé",
    "FORF": "Forfait",
    "CAIF": "Correction (CAIF)",
    "CSIF": "Correction (CSIF)",
    "INCONNUE": "Nature inconnue",
}
_READ_ON_THE_METER = {REELLE, "ARLV", "TRLV"}
_ESTIMATED = {"ESTI", "FORF"}


@dataclass(frozen=True, kw_only=True)
class LigneFacturee:
    """The energy billed for one time class, from `debut` up to but excluding `fin`."""

    grille: str
    calendrier: str = ""
    classe: str = ""
    classe_libelle: str = ""
    debut: dt.date
    fin: dt.date
    energie_wh: int
    nature: str = REELLE
    statut: str = INITIALE
    declencheur: str = ""
    sens: str = "SOUTIRAGE"

    @property
    def periode(self) -> Periode:
        return Periode(self.debut, self.fin)

    @property
    def estimee(self) -> bool:
        return self.nature in _ESTIMATED

    @property
    def relevee(self) -> bool:
        """Both its ends were read on the meter: no estimate, and no catching up on one."""
        return self.nature in _READ_ON_THE_METER

    @property
    def nature_libelle(self) -> str:
        return NATURES.get(self.nature, self.nature)


def sans_periodes_amputees(
    lignes: Iterable[LigneFacturee], sans_valeur: Iterable[LigneFacturee]
) -> list[LigneFacturee]:
    """Without the periods that lack one class's energy: the others would pass for their total."""

    def period(ligne: LigneFacturee) -> tuple[object, ...]:
        return ligne.sens, ligne.grille, ligne.periode, ligne.statut

    lacking = set(map(period, sans_valeur))
    return [ligne for ligne in lignes if period(ligne) not in lacking]


def retenir(lignes: Iterable[LigneFacturee]) -> list[LigneFacturee]:
    """The lines of one direction that add up to what was billed, oldest first.

    Both grids measure the same energy, so each stretch of time is taken from one alone: the
    distributor's, unless the other covers more of that stretch.
    """
    lignes, kept = list(lignes), list[LigneFacturee]()
    cancelled = [ligne for ligne in lignes if ligne.statut == ANNULEE]
    for stretch in _stretches(_standing(lignes)):
        by_grid: dict[str, list[LigneFacturee]] = defaultdict(list)
        for ligne in stretch:
            by_grid[ligne.grille].append(ligne)
        kept += max(by_grid.values(), key=lambda grid: _merit(grid, cancelled))
    return kept


def _merit(grid: list[LigneFacturee], cancelled: list[LigneFacturee]) -> tuple[int, bool, bool]:
    """A period that has lost one of its classes to a cancellation tells only part of the energy."""
    periods = {(each.grille, each.calendrier, each.periode) for each in grid}
    slots = set(map(_slot, grid))
    whole = not any(
        (each.grille, each.calendrier, each.periode) in periods and _slot(each) not in slots
        for each in cancelled
    )
    return days_covered(grid), whole, grid[0].grille == DISTRIBUTEUR


def days_covered(lignes: Iterable[LigneFacturee]) -> int:
    days, reached = 0, dt.date.min
    for debut, fin in sorted({(ligne.debut, ligne.fin) for ligne in lignes}):
        days += max((fin - max(debut, reached)).days, 0)
        reached = max(reached, fin)
    return days


def _standing(lignes: Iterable[LigneFacturee]) -> list[LigneFacturee]:
    """Without the cancelled lines, and those that a correction replaces."""
    live = [ligne for ligne in dict.fromkeys(lignes) if ligne.statut != ANNULEE]
    corrections = [ligne for ligne in live if ligne.statut == RECTIFIEE]
    corrected = {_slot(ligne) for ligne in corrections}
    return [each for each in live if each.statut == RECTIFIEE or _slot(each) not in corrected]


def _slot(ligne: LigneFacturee) -> tuple[object, ...]:
    return ligne.grille, ligne.classe, ligne.debut, ligne.fin


def _stretches(lignes: list[LigneFacturee]) -> Iterator[list[LigneFacturee]]:
    """Groups the lines that overlap, so that a group ends on a date common to both grids."""
    stretch: list[LigneFacturee] = []
    reached = dt.date.min
    for ligne in sorted(lignes, key=lambda each: (each.debut, each.fin, each.classe)):
        if stretch and ligne.debut >= reached:
            yield stretch
            stretch = []
        stretch.append(ligne)
        reached = max(reached, ligne.fin)
    if stretch:
        yield stretch
