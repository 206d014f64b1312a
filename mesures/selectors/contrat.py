"""The contract in force on each day of a period, as one reader may see it."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

from mesures.analyse.contrat import Contrat, contrat_of
from mesures.ledger.contract import FORMULA, HOURS, POWER, Epoch
from mesures.periode import Periode

__all__ = ["Contrat", "EnVigueur", "contrat_of", "en_vigueur", "reserve"]

_NAMES = {HOURS: "Heures creuses", POWER: "Puissance souscrite", FORMULA: "Formule tarifaire"}


@dataclass(frozen=True)
class EnVigueur:
    """`supposes` names the values that are a later date's, for want of earlier ones."""

    periode: Periode
    contrat: Contrat
    formule: str
    supposes: tuple[str, ...]

    @property
    def heures_creuses(self) -> str:
        return str(self.contrat.heures.creuses or "")


def en_vigueur(epochs: list[Epoch], periode: Periode) -> list[EnVigueur]:
    """Oldest first. They tile the period."""
    found: list[EnVigueur] = []
    ends = [*(epoch.debut for epoch in epochs[1:]), dt.date.max]
    for epoch, fin in zip(epochs, ends, strict=True):
        if not (days := Periode(epoch.debut, fin) & periode):
            continue
        contrat, formule = epoch.contrat, epoch.profil.formule_tarifaire
        known = {HOURS: contrat.heures.creuses, POWER: contrat.souscrite, FORMULA: formule}
        terms = (contrat, formule, tuple(kind for kind in epoch.assumed if known[kind]))
        if found and (found[-1].contrat, found[-1].formule, found[-1].supposes) == terms:
            days = Periode(found.pop().periode.debut, days.fin)
        found.append(EnVigueur(days, *terms))
    return found


def reserve(contrats: Sequence[EnVigueur], kind: str) -> str:
    """A sentence that says on which days this value is assumed, if on any."""
    spans: list[Periode] = []
    for each in (each for each in contrats if kind in each.supposes):
        follows = spans and spans[-1].fin == each.periode.debut
        spans.append(
            Periode(spans.pop().debut if follows else each.periode.debut, each.periode.fin)
        )
    if not spans:
        return ""
    when = " et ".join(map(str, spans))
    return f" {_NAMES[kind]} : faute d’historique, la valeur relevée ensuite est supposée {when}."
