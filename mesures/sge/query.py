"""What is asked of Enedis and what comes back, whichever version carries it."""

import datetime as dt
from dataclasses import dataclass, field
from typing import NamedTuple

from mesures.periode import Periode
from mesures.samples import DatedValue, IndexReading, Run
from mesures.series import CadreAcces, SerieKey
from portal.soap.errors import OperatorError
from portal.soap.sge import OPERATOR


@dataclass(frozen=True)
class Query:
    prm: str
    key: SerieKey
    periode: Periode
    # Which end of its step a curve's stamp marks. None when the point does not say.
    stamped_at_end: bool | None = None
    cadre: str = CadreAcces.ACCORD_CLIENT.value


class Doubt(NamedTuple):
    """Why one value was left out of a reply, and its day when that much is certain."""

    jour: dt.date | None
    reason: str


@dataclass
class Block:
    """One series of a reply. Its type says which of the three lists is filled."""

    key: SerieKey
    unite: str
    runs: list[Run] = field(default_factory=list)
    values: list[DatedValue] = field(default_factory=list)
    readings: list[IndexReading] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)

    @property
    def count(self) -> int:
        """How many values it holds, nils aside."""
        in_runs = sum(len(run.valeurs) - run.valeurs.count(None) for run in self.runs)
        dated = sum(value.valeur is not None for value in self.values)
        return in_runs + dated + sum(reading.valeur is not None for reading in self.readings)


class RefusedReply(OperatorError):
    """Enedis answered, but storing its answer could store something wrong."""

    code = "reponse_refusee"
    advice = "Rien n’en a été enregistré. Si cela se répète, signalez-le à l’assistance d’Enedis."

    def __init__(self, reason: str) -> None:
        super().__init__(f"Réponse d’Enedis refusée : {reason}.", operator=OPERATOR)
        self.reason = reason


class AmbiguousHour(RefusedReply):
    """Samples of a clock change's hour that could be placed in two ways, or in none."""

    def __init__(self, day: dt.date) -> None:
        super().__init__(
            f"le {day:%d/%m/%Y}, jour de changement d’heure, "
            "des mesures ne peuvent pas être datées avec certitude"
        )
