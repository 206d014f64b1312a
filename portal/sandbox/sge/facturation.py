"""ConsultationMesures: what was billed, worked out from the same dials as the indexes."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from portal.sandbox import clock, soap
from portal.sandbox.sge import codes, dials, shapes, time_classes
from portal.sandbox.sge.codes import Refused
from portal.sandbox.sge.point import Point
from portal.sandbox.sge.time_classes import Calendar
from portal.sandbox.soap import Call, Reply, group, leaf

if TYPE_CHECKING:
    from portal.sandbox.sge.service import Sge

PATH = "/ConsultationMesures/v1.1"
NAMESPACE = "http://www.enedis.fr/sge/b2b/services/consultermesures/v1.1"
_REQUEST = {
    "pointId": shapes.PRM,
    "loginDemandeur": shapes.LOGIN,
    "contratId": shapes.SHORT_TEXT,
    "contratConcluNouveauClientSurSite?": shapes.BOOLEAN,
    "autorisationClient?": shapes.BOOLEAN,
}
_GRIDS = {"D": "seriesMesuresDateesGrilleTurpe", "F": "seriesMesuresDateesGrilleFrn"}
_LABELS = time_classes.LABELS | {
    "EA": "Energie Active",
    "REEL": "Réelle",
    "ESTI": "Estimée",
    "REGU": "Régularisée",
    "CYCLIQUE": "Publication cyclique",
    "INITIALE": "Initiale",
    "ANNULEE": "Annulée",
    "RECTIFIEE": "Rectifiée",
}
# As in real replies, the distributor's grid of a Linky starts later than the supplier's.
_MONTHS_WITHOUT_DISTRIBUTOR = 2
_ESTIMATE_ERROR = 1.08


class Billed(NamedTuple):
    grid: str  # D for the distributor's, F for the supplier's
    calendar: Calendar
    time_class: str
    start: dt.date
    end: dt.date
    kwh: int
    nature: str = "REEL"
    status: str = "INITIALE"


def answer(sge: "Sge", call: Call) -> Reply:
    asked = shapes.read(call.payload, NAMESPACE, "consulterMesures", _REQUEST)
    flags = [asked.get("autorisationClient"), asked.get("contratConcluNouveauClientSurSite")]
    if all(flags):
        raise Refused("SGT562", "Un seul des deux accords est admis")
    point = sge.point(asked["pointId"])
    if point.refusal:
        raise Refused(point.refusal)
    if not (point.ours or any(map(shapes.true, flags))):
        raise Refused("SGT4G2")
    if point.producer or not (rows := periodes(point, sge.today())):
        raise Refused("SGT4G3")
    grids = (group(name, *_series(rows, grid)) for grid, name in _GRIDS.items())
    body = soap.qualified("consulterMesuresResponse", NAMESPACE, *grids)
    return soap.envelope(body, header=codes.acquittement())


def periodes(point: Point, today: dt.date) -> list[Billed]:
    """Up to 36 months in both grids, oldest first. Meters are read on the first of the month."""
    if point.etat not in ("SERVC", "ECRES"):
        return []
    oldest = clock.add_months(today, -36)
    if point.history_days is not None:
        oldest = max(oldest, today - point.history_days * clock.DAY)
    firsts = (clock.add_months(today.replace(day=1), -back) for back in range(36, -1, -1))
    days = [day for day in firsts if oldest <= day < today]
    distributor = time_classes.distributor_calendar(point)
    if point.small and point.compteur != "LINKY":
        return list(_read_twice_a_year(point, distributor, days))
    late = _MONTHS_WITHOUT_DISTRIBUTOR if point.small and point.history_days is None else 0
    return [
        *_read_monthly(point, "D", distributor, days[late:]),
        *_read_monthly(point, "F", time_classes.supplier_calendar(point), days),
    ]


def _read_monthly(
    point: Point, grid: str, calendar: Calendar, days: list[dt.date]
) -> Iterator[Billed]:
    for start, end in pairwise(days):
        for name in calendar.classes:
            yield Billed(grid, calendar, name, start, end, _kwh(point, name, start, end))


def _read_twice_a_year(point: Point, calendar: Calendar, days: list[dt.date]) -> Iterator[Billed]:
    """Billed every other month: two estimates, then a reading that makes up for their error.

    One estimate a year is cancelled and billed again.
    """
    owed = dict.fromkeys(calendar.classes, 0)
    for start, end in pairwise(day for day in days if day.month % 2):
        for name in calendar.classes:
            used = _kwh(point, name, start, end)
            row = Billed("D", calendar, name, start, end, round(used * _ESTIMATE_ERROR), "ESTI")
            if end.month in (3, 9):
                row = row._replace(kwh=used + owed[name], nature="REGU")
            elif end.month == 5:
                yield row._replace(kwh=2 * row.kwh, status="ANNULEE")
                row = row._replace(status="RECTIFIEE")
            owed[name] += used - row.kwh
            yield row


def _kwh(point: Point, name: str, start: dt.date, end: dt.date) -> int:
    def index(day: dt.date) -> int:
        [(_, totals)] = dials.readings(point, "EA", day, day + clock.DAY)
        return dials.dial("EA", totals, name) // 1000

    changes = [day for day in clock.days(start, end) if dials.meter_changed(point, day)]
    # The old meter's last reading is that of the day before it was removed.
    return index(end) - index(start) + sum(index(day - clock.DAY) for day in changes)


def _series(rows: list[Billed], grid: str) -> Iterator[str]:
    by_class: dict[tuple[Calendar, str], list[Billed]] = defaultdict(list)
    for row in reversed(rows):
        if row.grid == grid:
            by_class[row.calendar, row.time_class].append(row)
    for (calendar, name), newest_first in by_class.items():
        yield group(
            "serie",
            _coded("grandeurPhysique", "EA"),
            _coded("classeTemporelle", name),
            _coded("calendrier", calendar.code, calendar.label),
            leaf("unite", "kWh"),
            group("mesuresDatees", *map(_measure, newest_first)),
        )


def _measure(row: Billed) -> str:
    return group(
        "mesure",
        leaf("valeur", row.kwh),
        leaf("dateDebut", row.start),
        leaf("dateFin", row.end),
        _coded("nature", row.nature),
        _coded("declencheur", "CYCLIQUE"),
        _coded("statut", row.status),
    )


def _coded(name: str, code: str, label: str = "") -> str:
    return group(name, leaf("libelle", label or _LABELS.get(code, code)), code=code)
