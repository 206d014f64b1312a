"""What the simulator knows of a point. The defaults are an ordinary Linky home."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal, NamedTuple

Usage = Literal["flat", "house", "shop", "workshop", "factory", "lighting", "solar", "wind"]
Quirk = Literal[
    "gaps",
    "steps",
    "quality",
    "meter_change",
    "disagreement",
    "calendars",
    "leap",
    "nameless",
    "rounding",
    "no_mode",
]


class Address(NamedTuple):
    voie: str
    code_postal: str
    insee: str
    commune: str
    batiment: str = ""
    appartement: str = ""
    lieu_dit: str = ""


@dataclass(frozen=True)
class Point:
    prm: str
    description: str
    adresse: Address
    segment: str = "C5"
    etat: str = "SERVC"
    niveau: int = 2
    compteur: str = "LINKY"
    tarif: str = "BTINFCUST"
    puissance: float = 6
    denivele: tuple[int, ...] = ()  # the subscribed power of each time class
    triphase: bool = False
    heures_creuses: str = ""
    cle: str = "CLE-BAC-A-SABLE-7305"
    augmentee_le: dt.date = dt.date(2019, 9, 2)

    usage: Usage = "flat"
    size_w: int = 4500  # about the yearly peak; apart from `puissance`, so the past never moves
    step: int = 30
    quirks: tuple[Quirk, ...] = ()
    curve_collected: bool = True
    curve_opposed: bool = False
    history_days: int | None = None  # how long ago the present contract began
    history_code: str = "SGT4N1"  # with none, v3 clips the period and says nothing
    ours: bool = False  # the caller is its supplier and has subscribed to its data
    refusal: str = ""  # the answer to every request for measures
    heures_creuses_ete: str = ""  # from April to October, where they differ
    longest_curve: int = 7  # days in one request
    ageless: bool = False  # a test book's point, whose fixed dates never get too old
    subscribed: tuple[str, ...] = ()  # the types of measure already open to SERVICE_ACCES

    @property
    def small(self) -> bool:
        """Up to 36 kVA: the curve is stamped at the end of each step, and never corrected."""
        return self.segment in ("C5", "P4")

    def off_peak_hours(self, day: dt.date) -> str:
        return (4 <= day.month <= 10 and self.heures_creuses_ete) or self.heures_creuses

    @property
    def off_peak_text(self) -> str:
        if not self.heures_creuses_ete:
            return self.heures_creuses
        return f"Hiver : {self.heures_creuses} Eté : {self.heures_creuses_ete}"

    @property
    def producer(self) -> bool:
        return self.segment.startswith("P")

    @property
    def domaine(self) -> str:
        return next(code for code in ("BTINF", "BTSUP", "HTA") if self.tarif.startswith(code))
