"""Places a curve in the time classes of the network tariff: energy, peak and overruns."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from mesures.analyse.courbe import between, minutes_in
from mesures.periode import MINUTE
from mesures.samples import Run
from points.regles.horaires import DAY_MINUTES, Horaires
from points.regles.programme import Programme
from portal import paris

# In the order in which subscribed powers may only rise.
LIBELLES = {
    "BASE": "Toutes heures",
    "P": "Pointe",
    "HP": "Heures pleines",
    "HC": "Heures creuses",
    "HPH": "Heures pleines, saison haute",
    "HCH": "Heures creuses, saison haute",
    "HPB": "Heures pleines, saison basse",
    "HCB": "Heures creuses, saison basse",
}
SYNONYMS = {"HPE": "HPB", "HCE": "HCB", "PTE": "P", "POINTE": "P", "PF": "P"}
HIGH_SEASON = (11, 12, 1, 2, 3)
PEAK_MONTHS = (12, 1, 2)
SUNDAY = 6
# Where the wall clock lands when it changes, in October and in March.
AFTER_CLOCK_CHANGE = (2 * 60, 3 * 60)


def canonical(code: str) -> str:
    code = code.strip().upper()
    return SYNONYMS.get(code, code)


@dataclass(frozen=True)
class Calendrier:
    """The rules that give each minute its class. With no hours, all is one class."""

    creuses: Horaires | Programme | None = None
    saisons: bool = False
    dimanche_creux: bool = False
    pointe: Horaires | None = None

    @property
    def codes(self) -> list[str]:
        if self.creuses is None:
            return ["BASE"]
        if not self.saisons:
            return ["HP", "HC"]
        return ["P"] * bool(self.pointe) + ["HPH", "HCH", "HPB", "HCB"]

    def classe(self, month: int, sunday: bool, clock: int, weekday: int = 0) -> str:
        if self.creuses is None:
            return "BASE"
        season = ("H" if month in HIGH_SEASON else "B") if self.saisons else ""
        if sunday and self.dimanche_creux:
            return "HC" + season
        if self.pointe and month in PEAK_MONTHS and clock in self.pointe:
            return "P"
        creuses = self.creuses.on(month, SUNDAY if sunday else weekday)
        return ("HC" if clock in creuses else "HP") + season

    def turns(self, month: int, weekday: int) -> set[int]:
        """The times on the wall clock, in minutes, at which a class may begin."""
        hours = [each.on(month, weekday) for each in (self.creuses, self.pointe) if each]
        bounds = (bound for each in hours for plage in each.plages for bound in plage)
        return {0, *AFTER_CLOCK_CHANGE, *bounds}

    def spans(self, jour: dt.date) -> tuple[tuple[int, int, str], ...]:
        """The day as `(start, end, class)`, in minutes elapsed since it began."""
        clock_change = jour if minutes_in(jour) != DAY_MINUTES else None
        return _spans(self, jour.month, jour.weekday(), clock_change)


@lru_cache(maxsize=4096)
def _spans(
    calendrier: Calendrier, month: int, weekday: int, clock_change: dt.date | None
) -> tuple[tuple[int, int, str], ...]:
    clocks: Sequence[int] = range(DAY_MINUTES)
    if clock_change:
        midnight = paris.midnight(clock_change)
        instants = (midnight + n * MINUTE for n in range(minutes_in(clock_change)))
        local = (instant.astimezone(paris.PARIS) for instant in instants)
        clocks = [60 * each.hour + each.minute for each in local]
    turns = calendrier.turns(month, weekday)
    starts: list[tuple[int, str]] = []
    for minute, clock in enumerate(clocks):
        if clock in turns:
            code = calendrier.classe(month, weekday == SUNDAY, clock, weekday)
            if not starts or starts[-1][1] != code:
                starts.append((minute, code))
    ends = [*(start for start, _ in starts[1:]), len(clocks)]
    return tuple((start, end, code) for (start, code), end in zip(starts, ends, strict=True))


@dataclass
class Classe:
    """`souscrite` and `maximum` are in VA or W, `integrale` in watt-minutes."""

    code: str
    souscrite: int | None = None
    integrale: int = 0
    maximum: int | None = None
    minutes_depassement: int = 0
    jours_depassement: set[dt.date] = field(default_factory=set)

    @property
    def libelle(self) -> str:
        return LIBELLES[self.code]

    @property
    def energie_wh(self) -> float:
        return self.integrale / 60

    @property
    def kwh(self) -> float:
        return self.integrale / 60_000

    @property
    def depasse(self) -> int | None:
        """Minutes of overrun, which is not zero but unknown without a subscribed power."""
        return self.minutes_depassement if self.souscrite else None


def repartir(
    runs: Iterable[Run], calendrier: Calendrier, souscrites: Mapping[str, int] | None = None
) -> list[Classe]:
    """A sample that straddles two classes is shared between them by the minute."""
    classes = {code: Classe(code, (souscrites or {}).get(code)) for code in calendrier.codes}
    for run in runs:
        jour = run.jour
        offset = (run.debut - paris.midnight(jour)) // MINUTE
        for start, end, code in calendrier.spans(jour):
            classe = classes[code]
            for values, minutes in between(run, start - offset, end - offset):
                highest = max(values)
                classe.integrale += minutes * sum(values)
                classe.maximum = max(highest, classe.maximum or 0)
                if (limit := classe.souscrite) and highest > limit:
                    classe.minutes_depassement += minutes * sum(each > limit for each in values)
                    classe.jours_depassement.add(jour)
    return list(classes.values())
