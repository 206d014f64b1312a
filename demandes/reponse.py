"""An answer from OMEGA, in the portal's words."""

import datetime as dt
import enum
from dataclasses import dataclass, field


class Suite(enum.StrEnum):
    """Whether the dialogue goes on."""

    POURSUIVRE = "P"
    TERMINE = "T"
    ABANDONNE = "A"


class Sort(enum.Enum):
    """What an answer amounts to, by Annex A."""

    PROGRAMME = enum.auto()
    DATE_DEMANDEE = enum.auto()
    A_POURSUIVRE = enum.auto()
    FERME = enum.auto()
    INTERROMPU = enum.auto()
    ABANDONNEE = enum.auto()
    NON_RECEVABLE = enum.auto()
    REFUS = enum.auto()
    INCOHERENT = enum.auto()


@dataclass(frozen=True)
class Creneau:
    date: dt.date
    plage: str = ""
    debut: dt.time | None = None
    fin: dt.time | None = None
    synchro: int | None = None

    def as_json(self) -> dict[str, str]:
        return {"date": self.date.isoformat(), "plage": self.plage}


@dataclass(frozen=True)
class Reponse:
    suite: str
    code: str
    sort: Sort
    messages: list[str]
    numero: str = ""
    creneaux: list[Creneau] = field(default_factory=list)
    programme: Creneau | None = None
    date_demandee: dt.date | None = None
    visites: list[Creneau] = field(default_factory=list)
    prestations: list[str] = field(default_factory=list)
    mhs_demandee_le: dt.date | None = None
    mhs_programmee_le: dt.date | None = None
    mhs_index: list[int] = field(default_factory=list)
    mhs_index_date: dt.date | None = None

    @property
    def acceptee(self) -> bool:
        return self.sort in (Sort.PROGRAMME, Sort.DATE_DEMANDEE, Sort.A_POURSUIVRE)

    @property
    def douteuse(self) -> bool:
        return self.sort in (Sort.INTERROMPU, Sort.INCOHERENT)
