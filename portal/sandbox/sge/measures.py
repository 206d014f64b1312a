"""The replies of ConsultationMesuresDetaillees, in both versions."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

from portal.sandbox import clock
from portal.sandbox.sge import calendars, dials, rules, series, time_classes
from portal.sandbox.sge.point import Point
from portal.sandbox.sge.queries import Query
from portal.sandbox.soap import group, leaf

_NIL = '<v xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:nil="true"/>'
_FEWEST_DAYS_FOR_A_MONTH = 7
_UNITS = {
    "W": ("PA", "DQ"),
    "VAr": ("PRI", "PRC"),
    "V": ("E",),
    "Wh": ("EA", "DE"),
    "VArh": ("ER", "ERI", "ERC"),
    "VA": ("PMA", "PMA1", "PMA2", "PMA3"),
    "s": ("DD", "TF"),
}
_UNIT_OF = {grandeur: unit for unit, grandeurs in _UNITS.items() for grandeur in grandeurs}
_CLASS_LABELS = time_classes.LABELS | calendars.LABELS
Shown = list[tuple[dt.date, dict[str, int]]]
Readings = list[tuple[dt.date, dials.Totals]]


@dataclass
class Dialect:
    """The points on which Enedis's replies vary."""

    # October's repeated hour: 02:00 02:30 02:00 02:30, or 02:00 02:00 02:30 02:30.
    october: Literal["sequential", "sorted"] = "sequential"
    # v2 only: one offset on both passes of that hour, in place of the true ones.
    october_offset: Literal["", "+01:00", "+02:00"] = ""
    # v3 only: how a missing value is written, and whether no data at all is a fault.
    nil: Literal["xsi", "null"] = "xsi"
    empty: Literal["SGT4G3", "element"] = "SGT4G3"


@dataclass
class Writer:
    query: Query
    point: Point
    dialect: Dialect

    def write(self) -> str:
        """The content of the response element; nothing if there is no data."""
        query = self.query
        data = self._contexts() if query.type == "INDEX" else self._series()
        if not data:
            return ""
        stage = "" if query.type == "INDEX" else "BEST" if query.corrected else "BRUT"
        return (
            leaf("pointId", query.prm)
            + leaf("mesuresCorrigees", stage)
            + group("periode", leaf("dateDebut", query.start), leaf("dateFin", query.end))
            + data
            + (self._method() if query.version == 3 else "")
        )

    def _method(self) -> str:
        if self.query.type == "ENERGIE":
            method = "DIFF.INDEX" if self.point.small else "INTEG.COURBE"
            return leaf("typeValeur", "GLOBALE") + leaf("modeCalcul", method) + leaf("pas", "P1D")
        if self.query.type == "INDEX":
            return ""
        return leaf("modeCalcul", "MESURE") + leaf("pas", self.query.pas)

    def _days(self) -> Iterator[dt.date]:
        return clock.days(self.query.start, self.query.end)

    def _grandeur(self, grandeur: str, content: str) -> str:
        heading = (
            leaf("grandeurMetier", "PROD" if self.query.injection else "CONS")
            + leaf("grandeurPhysique", grandeur)
            + leaf("unite", _UNIT_OF[grandeur])
        )
        return content and group("grandeur", heading, content)

    def _series(self) -> str:
        samples = {
            "COURBE": self._curve,
            "ENERGIE": self._energy,
            "PMAX": self._monthly_maxima if self.query.pas == "P1M" else self._daily_maxima,
        }[self.query.type]
        grandeurs = rules.grandeurs(self.query, self.point)
        return "".join(self._grandeur(each, "".join(samples(each))) for each in grandeurs)

    def _sample(self, value: int | None, stamp: str, rest: str = "") -> str:
        v3 = self.query.version == 3
        tag = "points" if v3 else "mesure"
        missing = "<v>null</v>" if v3 and self.dialect.nil == "null" else _NIL
        written = missing if value is None else f"<v>{value}</v>"
        return f"<{tag}>{written}<d>{stamp}</d>{rest}</{tag}>"

    def _stamp(self, day: dt.date, second: int = 0) -> str:
        """The instant that many seconds into the day."""
        length, elapsed = clock.minutes_in(day), second // 60
        if elapsed == length:
            return self._stamp(day + clock.DAY)
        wall = clock.wall_minute(length, elapsed)
        time = f"{wall // 60:02}:{wall % 60:02}:{second % 60:02}"
        if self.query.version == 3:
            return f"{day} {time}"
        offset = f"+0{clock.hours_ahead(day) + (wall - elapsed) // 60}:00"
        if length == clock.LONG_DAY and wall // 60 == 2:
            offset = self.dialect.october_offset or offset
        return f"{day}T{time}.000{offset}"

    def _curve(self, grandeur: str) -> Iterator[str]:
        point = self.point
        for day in self._days() if point.curve_collected else ():
            stamped = [
                (self._stamp(day, 60 * (each.slot.elapsed + each.slot.step * point.small)), each)
                for each in series.curve(point, day, grandeur, corrected=self.query.corrected)
            ]
            if self.dialect.october == "sorted":
                stamped.sort(key=lambda pair: pair[0][:19])
            for stamp, each in stamped:
                yield self._sample(each.value, stamp, self._quality(each))

    def _quality(self, sample: series.Sample) -> str:
        written = f"<p>PT{sample.slot.step}M</p><n>{sample.nature}</n>"
        if self.query.version == 2:
            return written
        if self.point.small:
            return f"{written}<iv>{sample.plausibility}</iv><ec>{sample.state}</ec>"
        return written + leaf("tc", sample.completion)

    def _energy(self, grandeur: str) -> Iterator[str]:
        for day in self._days():
            stamp = str(day) if self.query.version == 3 else self._stamp(day)
            yield self._sample(series.energy(self.point, day, grandeur), stamp)

    def _daily_maxima(self, grandeur: str) -> Iterator[str]:
        for day in self._days():
            if found := series.maximum(self.point, day, grandeur):
                yield self._sample(found[0], self._stamp(day, found[1]))

    def _monthly_maxima(self, grandeur: str) -> Iterator[str]:
        for first, days in groupby(self._days(), key=lambda day: day.replace(day=1)):
            found = [m[0] for day in days if (m := series.maximum(self.point, day, grandeur))]
            stamp = f"{first:%Y-%m}" if self.query.version == 3 else self._stamp(first)
            if found:
                enough = len(found) >= _FEWEST_DAYS_FOR_A_MONTH
                yield self._sample(max(found) if enough else None, stamp)

    def _contexts(self) -> str:
        """A large meter's reading on the 1st is the billing one, and comes in its own block."""
        query, point = self.query, self.point
        blocks = {("COL", "AQ"): "", ("FMR", "RM"): ""}
        for grandeur in rules.grandeurs(query, point):
            readings = list(dials.readings(point, grandeur, query.start, query.end))
            for billing, key in enumerate(blocks):
                own = [r for r in readings if (r[0].day == 1 and not point.small) == billing]
                if "rounding" in point.quirks and not billing:
                    own = readings
                grids = self._grids(grandeur, own, bool(billing)) if own else ""
                blocks[key] += self._grandeur(grandeur, grids)
        return "".join(
            group(
                "contexte",
                leaf("etapeMetier", "BRUT"),
                leaf("contexteReleve", context),
                leaf("typeReleve", kind),
                content,
            )
            for (context, kind), content in blocks.items()
            if content
        )

    def _grids(self, grandeur: str, readings: Readings, billing: bool) -> str:
        point = self.point
        distributor = time_classes.distributor_calendar(point)

        def shown(*names: str) -> Shown:
            return [
                (day, {name: self._index(grandeur, day, totals, name, billing) for name in names})
                for day, totals in readings
            ]

        if not point.small:
            return self._calendar(distributor, shown(*distributor.classes), "", billing)
        prefix = "IDX_EAI" if point.producer else "IDX_EAS"
        usual = time_classes.supplier_calendar(point)
        stints = [calendars.Stint(usual, shown(*usual.classes))]
        if "calendars" in point.quirks:
            stints = list(calendars.stints(point, self.query.start, self.query.end))
        by_calendar: dict[time_classes.Calendar, Shown] = defaultdict(list)
        for calendar, own in stints:
            by_calendar[calendar] += own
        supplier = "".join(self._calendar(*each, f"{prefix}_F") for each in by_calendar.items())
        if "nameless" in point.quirks:
            classes = (group("classeTemporelle", self._dial(shown(n), n)) for n in usual.classes)
            names = leaf("idCalendrier", "INCONNU") + leaf("libelleCalendrier", "INCONNU")
            supplier = group("calendrier", names, *classes)
        totaliser = leaf("codeCadran", f"{prefix}_T") + self._dial(shown("BASE"), "BASE")
        return (
            supplier
            + self._calendar(distributor, shown(*distributor.classes), f"{prefix}_D")
            + group("cadranTotalisateur", totaliser)
        )

    def _index(
        self, grandeur: str, day: dt.date, totals: dials.Totals, name: str, billing: bool
    ) -> int:
        value = dials.dial(grandeur, totals, name)
        if time_classes.covers(name, "HPE"):
            value += dials.leaps(self.point, day)
        if "rounding" in self.point.quirks and _UNIT_OF[grandeur] in ("Wh", "VArh"):
            return (value + 500 * billing) // 1000 * 1000
        return value

    def _calendar(
        self, calendar: time_classes.Calendar, shown: Shown, prefix: str, billing: bool = False
    ) -> str:
        return group(
            "calendrier",
            leaf("idCalendrier", calendar.code),
            leaf("libelleCalendrier", calendar.label),
            *(
                group(
                    "classeTemporelle",
                    leaf("idClasseTemporelle", name),
                    leaf("libelleClasseTemporelle", _CLASS_LABELS[name]),
                    leaf("codeCadran", prefix and f"{prefix}{rank}"),
                    self._dial(shown, name, billing),
                )
                for rank, name in enumerate(calendar.classes, start=1)
            ),
        )

    def _dial(self, shown: Shown, name: str, billing: bool = False) -> str:
        time = dials.time_read(self.point)
        if billing and "rounding" in self.point.quirks:
            time = time.replace(minute=time.minute - 2)
        return "".join(
            f"<valeur><d>{day} {time}</d><v>{indexes[name]}</v>"
            f"<iv>{2 if dials.meter_changed(self.point, day) else 0}</iv></valeur>"
            for day, indexes in shown
        )
