"""The split at the top of the Consommation tab: whole kilowatt-hours that make its headline."""

from dataclasses import dataclass
from typing import NamedTuple

from mesures.analyse.arrondi import in_kwh
from mesures.ledger.totals import Repartition, Total
from mesures.selectors.historique import Historique
from mesures.selectors.synthese import Synthese


class Part(NamedTuple):
    css: str
    libelle: str
    kwh: int
    share: float


@dataclass(frozen=True)
class Headline:
    """The annual consumption or, once a period is chosen, that period's energy."""

    annual: bool
    kwh: int
    parts: list[Part]
    total: Total
    repartition: Repartition | None


def headline(historique: Historique, synthese: Synthese) -> Headline:
    annuelle = None if historique.chosen else synthese.annuelle
    total, split = synthese.energie, synthese.repartition
    if annuelle and annuelle.periode != synthese.periode:
        book = historique.ledger
        total, split = book.total(annuelle.periode), book.repartition(annuelle.periode)
    known = round(total.integrale / 60)
    whole = annuelle.energie_wh if annuelle else known
    named = [("mesuree", "Toutes heures", known)]
    if split:
        named = [
            ("pleines", "Heures pleines", split.pleines_wh),
            ("creuses", "Heures creuses", split.creuses_wh),
            ("mesuree", "Sans classe horaire", split.autres_wh),
        ]
    named = [each for each in (*named, ("estimee", "Jours manquants", whole - known)) if each[2]]
    kwh = in_kwh([wh for *_, wh in named])
    parts = [
        Part(css, libelle, rounded, wh / whole)
        for (css, libelle, wh), rounded in zip(named, kwh, strict=True)
    ]
    return Headline(bool(annuelle), sum(kwh), parts, total, split)
