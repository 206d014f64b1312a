"""A true consumption, and what an untidy meter and Enedis make of it."""

import datetime as dt
import random
from collections import Counter, defaultdict
from decimal import Decimal
from functools import cache
from itertools import pairwise

import msgspec
from msgspec.structs import replace

from mesures.analyse.contrat import contrat_of
from mesures.analyse.index import Index
from mesures.facturation import LigneFacturee
from mesures.ledger import bills, build, curve
from mesures.ledger.book import Ledger
from mesures.periode import DAY, Periode
from mesures.samples import Dial, Run
from points.fiche.profil import Profil
from portal import paris

HALF_HOUR = dt.timedelta(minutes=30)
HOURS = "HC (22H00-6H00)"
PROFIL = Profil(
    "", "C5", "BTINF", heures_creuses=HOURS, puissance_souscrite=Decimal(9), puissance_unite="kVA"
)
CALENDARS = {
    "BASE": ["BASE"],
    "HPHC": ["HC", "HP"],
    "TEMPO": ["BUHC", "BUHP", "RHC", "RHP"],
    "WEEKEND": ["HC", "HP", "WE"],
    "SAISONS": ["HCB", "HPB", "HCH", "HPH"],
}
FAULTS = [
    *("calendar", "meter", "rounding", "dips", "leaps", "odd hours", "frozen", "nameless"),
    *(
        "lost days",
        "lost dials",
        "no curve",
        "no energy",
        "no totaliser",
        "no distributor",
        "bills",
    ),
]


@cache
def class_at(instant, calendar):
    local = instant.astimezone(paris.PARIS)
    part = "HC" if local.hour >= 22 or local.hour < 6 else "HP"
    return {
        "BASE": "BASE",
        "HPHC": part,
        "TEMPO": ("R" if local.day % 5 == 0 else "BU") + part,
        "WEEKEND": "WE" if local.weekday() > 4 else part,
        "SAISONS": part + ("H" if local.month in (11, 12, 1, 2, 3) else "B"),
    }[calendar]


class Meter:
    """All comes from the seed. The days hold a clock change and a change of season."""

    def __init__(self, seed, faults=None, days=None):
        self.dice = dice = random.Random(seed)
        self.faults = set(dice.sample(FAULTS, dice.randint(2, 8)) if faults is None else faults)
        first = dice.choice([dt.date(2024, 3, 22), dt.date(2024, 10, 18)])
        self.periode = Periode(first, first + (days or dice.randint(16, 24)) * DAY)
        slots = (self.periode.minutes + 1440) // 30
        self.truth = {
            self.periode.start + n * HALF_HOUR: dice.randint(50, 3000) for n in range(slots)
        }
        self.slots = [(class_at(instant, "SAISONS"), wh) for instant, wh in self.truth.items()]
        self.readings = self._readings()
        self.energies = {day: self.wh(*bounds(day)) for day in self._kept("no energy")}
        self.runs = [self._run(day) for day in self._kept("no curve")]
        self.lines = self._lines() if "bills" in self.faults else []

    def wh(self, start, end, classes=()):
        """An index read within a half-hour shows what was counted before that half-hour."""
        first, last = ((each - self.periode.start) // HALF_HOUR for each in (start, end))
        slots = self.slots[first:last]
        return sum(wh for classe, wh in slots if not classes or classe in classes)

    def ledger(self):
        return Ledger(*self.entries())

    def entries(self):
        contrat = contrat_of(PROFIL)
        counted = build.counted_days(self.readings, self.energies, contrat.plafond_w)
        days = [curve.read(run.jour, [run], contrat, contrat.plafond_w) for run in self.runs]
        lines = msgspec.msgpack.encode(self.lines)
        return replace(counted, bills=bills.read(self.lines), lines=lines), days

    def _some_days(self, fault, most):
        count = self.dice.randint(1, most) if fault in self.faults else 0
        return set(self.dice.sample(list(self.periode)[1:], count))

    def _kept(self, fault):
        share = self.dice.choice([0, 0, 0.5, 0.9]) if fault in self.faults else 1
        return [day for day in self.periode if self.dice.random() < share]

    def _run(self, day):
        start, end = bounds(day)
        watts = [2 * self.truth[start + n * HALF_HOUR] for n in range((end - start) // HALF_HOUR)]
        if "no curve" in self.faults and self.dice.random() < 0.2:
            watts[self.dice.randrange(len(watts))] = None
        return Run(start, 30, watts, [])

    def _lines(self):
        cuts = sorted({self.periode.debut, self.periode.fin, *self._some_days("bills", 2)})
        return [
            LigneFacturee(
                grille="distributeur",
                classe=classe,
                debut=debut,
                fin=fin,
                energie_wh=self.wh(paris.midnight(debut), paris.midnight(fin), [classe]),
            )
            for debut, fin in pairwise(cuts)
            for classe in CALENDARS["SAISONS"]
        ]

    def _readings(self):
        dice, faults = self.dice, self.faults
        changes, swaps = self._some_days("calendar", 4), self._some_days("meter", 2)
        lost, leaps = self._some_days("lost days", 5), self._some_days("leaps", 2)
        # A meter that is replaced within days, from near zero to near zero, leaves no trace.
        swaps -= {day + n * DAY for day in swaps for n in range(1, 7)}
        grids = {"fournisseur": dice.choice(list(CALENDARS)), "totalisateur": "BASE"}
        grids["distributeur"] = dice.choice(["BASE", "SAISONS"])
        for grid, fault in (("totalisateur", "no totaliser"), ("distributeur", "no distributor")):
            if fault in faults:
                del grids[grid]
        # A register is known by its rank, whatever calendar is using it.
        registers = Counter({(g, n): dice.randint(10**6, 10**7) for g in grids for n in range(4)})
        found, retired, reached = defaultdict(list), {}, None

        def shown(grid):
            for rank, classe in enumerate(CALENDARS[grids[grid]]):
                dial = Dial(grid, grids[grid], classe, str(rank))
                if grid == "totalisateur":
                    dial = Dial(grid)
                elif "nameless" in faults and classe == "WE":
                    dial = dial._replace(classe="")
                value = registers[grid, rank]
                yield dial, value // 1000 * 1000 if "rounding" in faults else value

        def read(instant, grid, spike=0):
            for dial, value in shown(grid):
                if "lost dials" in faults and dice.random() < 0.05:
                    continue
                if "dips" in faults and "odd hours" in faults and dice.random() < 0.1:
                    found[dial].append(Index(instant, value // 1000 * 1000 + 1000))
                    found[dial].append(Index(instant + dt.timedelta(minutes=2), value))
                else:
                    found[dial].append(Index(instant, value + spike))

        for day in [*self.periode, self.periode.fin]:
            late = dice.randint(1, 8) if "odd hours" in faults else 0
            instant = paris.midnight(day) + late * HALF_HOUR
            while reached and reached < instant:
                for grid, calendar in grids.items():
                    rank = CALENDARS[calendar].index(class_at(reached, calendar))
                    registers[grid, rank] += self.truth[reached]
                reached += HALF_HOUR
            reached = instant
            if day in changes:
                if day not in lost:
                    read(instant, "fournisseur")
                retired |= dict(shown("fournisseur"))
                grids["fournisseur"] = dice.choice(
                    sorted(CALENDARS.keys() - {grids["fournisseur"]})
                )
            if day in swaps:
                for grid in grids if dice.random() < 0.5 else ():
                    read(instant, grid)
                registers = Counter({key: dice.randint(0, 900) for key in registers})
            lasting = day in leaps and dice.random() < 0.5
            if lasting:
                registers.update(dict.fromkeys(registers, 44_000_000))
            for grid in () if day in lost else grids:
                read(instant, grid, 30_000_000 * (day in leaps and not lasting))
            for dial, value in retired.items() if "frozen" in faults else ():
                if dial.calendrier != grids["fournisseur"] and day not in changes | lost:
                    found[dial].append(Index(instant, value))
        return dict(found)


def bounds(day):
    return paris.midnight(day), paris.midnight(day + DAY)
