"""Reads the stored measures of one point from a given day on, and reduces them to entries.

It ignores the access rule: `mesures.ledger.book.Ledger` applies it to what is built here.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import fields
from itertools import groupby

import msgspec
from msgspec.structs import replace

from mesures import facturation
from mesures.analyse import index
from mesures.analyse.courbe import minutes_in
from mesures.analyse.index import Index
from mesures.ledger import bills, contract, curve, dials
from mesures.ledger.contract import Change, Epoch
from mesures.ledger.entries import (
    ENERGIE,
    FACTURATION,
    INDEX,
    Alert,
    Anomalie,
    Counted,
    CurveDay,
    Day,
    Peak,
    Span,
)
from mesures.models import Cadran, PeriodeFacturee, Releve, Serie, Troncon, Valeur
from mesures.models.serie import read_runs
from mesures.periode import DAY, MINUTE, Periode
from mesures.samples import Dial
from mesures.series import PHASES, Pas
from points.models import Point
from points.selectors.profil import profil
from portal import paris

BEGINNING, END = dt.date(1900, 1, 1), dt.date(2200, 1, 1)
# An index is judged by its neighbours, so those before a change are read again with it.
SETTLED_AFTER = 15 * DAY
# Indexes in kilowatt-hours are each off by less than one.
ROUNDING_WH = 2000
# For the seconds that make a peak, a breaker lets through more than it could hold.
SURGE = 2


def epochs(point: Point) -> list[Epoch]:
    rows = point.changements.order_by("-constate_le", "-pk").values_list(
        "champ", "avant", "avant_le", "constate_le"
    )
    changes = [Change(champ, avant, *map(paris.day_of, seen)) for champ, avant, *seen in rows]
    dated = {
        contract.POWER: [
            point.date_derniere_augmentation_puissance_souscrite,
            point.date_derniere_diminution_puissance_souscrite,
        ],
        contract.FORMULA: [point.date_derniere_modification_formule_tarifaire_acheminement],
    }
    known = {kind: [day for day in days if day] for kind, days in dated.items()}
    return contract.epochs_of(profil(point), changes, paris.day_of(point.cree_le), known)


def ceiling_w(epochs: list[Epoch], sens: str) -> int:
    """The most that the connection could ever carry."""
    return max(epoch.contrat.plafond(sens) for epoch in epochs)


def curve_days(serie: Serie, since: dt.date, epochs: list[Epoch]) -> Iterator[CurveDay]:
    troncons = Troncon.objects.filter(serie=serie, debut__gte=paris.midnight(since))
    rows = troncons.exclude(integrale=None).order_by("debut")
    ceiling = ceiling_w(epochs, serie.sens)
    for jour, runs in groupby(read_runs(rows), key=lambda run: run.jour):
        yield curve.read(jour, list(runs), contract.in_force(epochs, jour).contrat, ceiling)


def readings(serie: Serie, since: dt.date, until: dt.date = END) -> dict[Dial, list[Index]]:
    named = Cadran.objects.filter(serie=serie).values_list("pk", *Dial._fields)
    dial_of = {pk: Dial(*names) for pk, *names in named}
    releves = Releve.objects.filter(
        cadran__in=dial_of, instant__gte=paris.midnight(since), instant__lt=paris.midnight(until)
    )
    rows = releves.order_by("cadran", "instant").values_list("cadran", "instant", "valeur", "iv")
    return {
        dial_of[pk]: [Index(*row[1:]) for row in own]
        for pk, own in groupby(rows, key=lambda row: row[0])
    }


def with_days(
    old: Counted, indexes: Serie | None, energy: Serie | None, since: dt.date, ceiling: int
) -> Counted:
    """Builds again from `since`, or from the beginning if that would change earlier days."""
    start, check, seam = (since - n * SETTLED_AFTER for n in (3, 2, 1))
    before = days, spans, _ = _between(old, check, seam)
    # Without a reading in those days, the last one may lie before `start`.
    read = spans or any(day.source == INDEX for day in days)
    if any(before) and (read or not indexes):
        new = _days(indexes, energy, start, ceiling)
        if before == _between(new, check, seam) and not _crosses(seam, old, new):
            head, tail = _between(old, BEGINNING, seam), _between(new, seam, dt.date.max)
            days, spans, alerts = head[0] + tail[0], head[1] + tail[1], head[2] + tail[2]
            return replace(old, days=days, spans=spans, alerts=alerts)
    new = _days(indexes, energy, BEGINNING, ceiling)
    return replace(old, days=new.days, spans=new.spans, alerts=new.alerts)


def _between(
    counted: Counted, debut: dt.date, fin: dt.date
) -> tuple[list[Day], list[Span], list[Alert]]:
    return (
        [each for each in counted.days if debut <= each.jour < fin],
        [each for each in counted.spans if debut <= each.edges.debut < fin],
        [each for each in counted.alerts if debut <= each.debut < fin],
    )


def _crosses(day: dt.date, *counted: Counted) -> bool:
    return any(span.edges.debut < day < span.edges.fin for c in counted for span in c.spans)


def _days(indexes: Serie | None, energy: Serie | None, since: dt.date, ceiling: int) -> Counted:
    energies: dict[dt.date, int] = {}
    if energy:
        known = Valeur.objects.filter(serie=energy, jour__gte=since, valeur__gte=0)
        energies = dict(known.values_list("jour", "valeur"))  # type: ignore[arg-type]
    return counted_days(readings(indexes, since) if indexes else {}, energies, ceiling)


def counted_days(
    readings: dict[Dial, list[Index]], energies_wh: dict[dt.date, int], ceiling: int
) -> Counted:
    """Indexes read at two midnights in a row make a day; daily energy stands in for the others."""
    spans, alerts = dials.read(readings, ceiling)
    days = {}
    for jour, wh in energies_wh.items():
        if index.is_impossible(wh, minutes_in(jour) * MINUTE, ceiling):
            alerts.append(Alert(jour, jour + DAY, Anomalie.SAUT.value, ENERGIE))
        else:
            days[jour] = Day(jour, ENERGIE, 60 * wh, minutes_in(jour), wh)
    longer = []
    for span in spans:
        jour, edges = span.edges.debut, span.edges
        if edges.fin != jour + DAY or edges.opens or edges.closes:
            longer.append(span)
            continue
        daily = days[jour].energie_wh if jour in days else None
        disputed = daily is not None and abs(span.integrale // 60 - daily) > ROUNDING_WH
        estimated = disputed or (span.estimated and daily is None)
        days[jour] = Day(
            jour, span.source, span.integrale, minutes_in(jour), daily, span.split, estimated
        )
    alerts.sort(key=lambda each: (each.debut, each.source, each.anomalie, each.fin))
    return Counted([days[jour] for jour in sorted(days)], longer, alerts)


def with_peaks(old: Counted, series: Iterable[Serie], since: dt.date, ceiling: int) -> Counted:
    serie_of = {serie.pk: serie for serie in series}
    rows = Valeur.objects.filter(serie__in=serie_of, jour__gte=since).exclude(valeur=None)
    found: dict[str, dict[dt.date, Peak]] = defaultdict(dict)
    for pk, jour, valeur, instant in rows.values_list("serie", "jour", "valeur", "instant"):
        serie = serie_of[pk]
        peak = found[serie.pas].get(jour) or Peak(jour, None)
        if valeur and valeur > SURGE * ceiling:
            peak = replace(peak, impossible=True)
        elif serie.grandeur in PHASES:
            peak = replace(peak, phase=max(valeur or 0, peak.phase or 0), phases=peak.phases + 1)
        elif serie.grandeur == "PMA":
            peak = replace(peak, valeur=valeur, instant=instant)
        found[serie.pas][jour] = peak

    def joined(kept: list[Peak], pas: str) -> list[Peak]:
        return [p for p in kept if p.jour < since] + [found[pas][j] for j in sorted(found[pas])]

    daily, monthly = joined(old.daily_peaks, Pas.P1D), joined(old.monthly_peaks, Pas.P1M)
    return replace(old, daily_peaks=daily, monthly_peaks=monthly)


def with_bills(old: Counted, point: Point, sens: str, ceiling: int) -> Counted:
    rows = PeriodeFacturee.objects.filter(point=point, sens=sens).order_by("debut", "pk")
    names = [field.name for field in fields(facturation.LigneFacturee)]
    lines = [facturation.LigneFacturee(**row) for row in rows.values(*names)]
    spans, alerts = [], []
    # An estimate is judged with its correction, which may catch up on months in a few days.
    for span in bills.read(facturation.retenir(lines)):
        days = Periode(span.edges.debut, span.edges.fin)
        if index.is_impossible(span.integrale // 60, days.minutes * MINUTE, ceiling):
            alerts.append(Alert(days.debut, days.fin, Anomalie.SAUT.value, FACTURATION))
            lines = [line for line in lines if not line.periode & days]
        else:
            spans.append(span)
    packed = msgspec.msgpack.encode(lines) if lines else b""
    return replace(old, bills=spans, lines=packed, bill_alerts=alerts)
