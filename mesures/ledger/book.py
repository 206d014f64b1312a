"""One point's ledger, as one reader may see it. Nothing here touches the database."""

import datetime as dt
from bisect import bisect_left
from collections import Counter
from functools import cached_property
from operator import attrgetter
from typing import TypeVar

import msgspec

from mesures import facturation
from mesures.analyse import annuel, controle
from mesures.analyse.agregats import Agregat
from mesures.analyse.classes import HIGH_SEASON
from mesures.analyse.controle import EtatJour
from mesures.analyse.courbe import minutes_in
from mesures.ledger import bills, resolve
from mesures.ledger.entries import (
    COURBE,
    FACTURATION,
    INDEX,
    NETWORK_CLASSES,
    Alert,
    Anomalie,
    Counted,
    CurveDay,
    Day,
    Edges,
    Peak,
    Rights,
    Span,
)
from mesures.ledger.totals import (
    Pmax,
    Pointe,
    Repartition,
    Reseau,
    Total,
    cut,
    follow_readings,
    total_of,
)
from mesures.periode import DAY, MINUTE, Periode, next_month
from portal import paris
from portal.ui.french import counted as count_of

Dated = TypeVar("Dated", Day, CurveDay, Peak)
EVERYTHING = Rights()
_JOUR = attrgetter("jour")
_SPLIT_FROM = {INDEX: "les index", COURBE: "la courbe", FACTURATION: "la facturation"}


def _within(entries: list[Dated], debut: dt.date | None, fin: dt.date = dt.date.max) -> list[Dated]:
    if debut is None:
        return []
    return entries[bisect_left(entries, debut, key=_JOUR) : bisect_left(entries, fin, key=_JOUR)]


def _best_first(span: Span) -> dt.timedelta:
    """The closest readings, then the bills."""
    return dt.timedelta.max if span.source == FACTURATION else span.edges.fin - span.edges.debut


class Ledger:
    """Keeps only what `rights` open, so no figure can come from another scope or occupant."""

    def __init__(
        self, counted: Counted, curve: list[CurveDay], rights: Rights = EVERYTHING
    ) -> None:
        since = rights.mesures
        self._curve = _within(curve, rights.courbe)
        self._leaps = [day.jour for day in self._curve if day.impossible]
        if self._leaps:
            self._curve = [day for day in self._curve if day.minutes]
        self._counted = _within(counted.days, since)
        self._daily_peaks = _within(counted.daily_peaks, since)
        self._monthly_peaks = _within(counted.monthly_peaks, rights.monthly_peaks)
        alerts = counted.alerts + counted.bill_alerts
        self._alerts = [each for each in alerts if since and each.debut >= since]
        spans = [each for each in counted.spans if since and each.edges.debut >= since]
        billed = _billed(counted, since)
        self._spans = spans + billed
        kept = (len(self._curve), len(self._counted), len(spans), billed)
        # Its days are then those of any reader who sees everything.
        self.hides_no_day = kept == (
            len(curve),
            len(counted.days),
            len(counted.spans),
            counted.bills,
        )
        self.reads_curve = bool(self._curve or self._leaps)
        self.reads_monthly_peaks = bool(self._monthly_peaks)
        self.reads_counted = bool(self._counted or self._spans or self._alerts or self._daily_peaks)

    @cached_property
    def all_days(self) -> list[Day]:
        """Oldest first. It may be set from the stored days, if `hides_no_day`."""
        spans = sorted(self._spans, key=_best_first)
        return sorted(resolve.resolve(self._counted, self._curve, spans).values(), key=_JOUR)

    @cached_property
    def etendue(self) -> Periode | None:
        """From the first day of which anything is known, or flagged, to the last."""
        days = [each.jour for own in (self._counted, self._curve) for each in own[:1] + own[-1:]]
        days += self._leaps
        longer: list[Alert | Edges] = [*self._alerts, *(span.edges for span in self._spans)]
        if longer:
            days += [min([e.debut for e in longer]), max([e.fin for e in longer]) - DAY]
        return Periode(min(days), max(days) + DAY) if days else None

    @property
    def curve_span(self) -> Periode | None:
        return Periode(self._curve[0].jour, self._curve[-1].jour + DAY) if self._curve else None

    @cached_property
    def annee(self) -> Periode | None:
        """The 365 days of the annual figure."""
        return self.year_before(dt.date.max)

    def year_before(self, fin: dt.date) -> Periode | None:
        """The 365 days that end with the last whole day before `fin`."""
        earlier = reversed(_within(self.all_days, dt.date.min, fin))
        last = next((day for day in earlier if day.minutes == minutes_in(day.jour)), None)
        return annuel.year_to(last.jour) if last else None

    def days(self, periode: Periode) -> list[Day]:
        """The days of the period that have an energy, whole or partial."""
        return _within(self.all_days, periode.debut, periode.fin)

    def curve(self, periode: Periode) -> list[CurveDay]:
        return _within(self._curve, periode.debut, periode.fin)

    def energies_wh(self, periode: Periode) -> dict[dt.date, int]:
        """Enedis's own daily energies, against which the curve is checked."""
        days = _within(self._counted, periode.debut, periode.fin)
        return {day.jour: day.energie_wh for day in days if day.energie_wh is not None}

    def alerts(self, periode: Periode) -> list[Alert]:
        found = [each for each in self._alerts if Periode(each.debut, each.fin) & periode]
        leaps = [(jour, jour + DAY, COURBE) for jour in self._leaps if jour in periode]
        mensuelle, peaks = self.peaks(periode)
        for jour in (peak.jour for peak in peaks if peak.impossible):
            leaps.append((jour, next_month(jour) if mensuelle else jour + DAY, "PMAX"))
        return found + [Alert(debut, fin, Anomalie.SAUT.value, of) for debut, fin, of in leaps]

    def etats(self, periode: Periode) -> dict[dt.date, EtatJour]:
        """How each day's curve compares with its daily energy. Days with neither are left out."""
        energies = self.energies_wh(periode)
        etats = dict.fromkeys(energies, EtatJour.ENERGIE_SEULE)
        for day in self.curve(periode):
            whole = day.minutes == minutes_in(day.jour)
            energie, tolerance = energies.get(day.jour), day.tolerance / 60
            etats[day.jour] = controle.etat(day.integrale, energie, tolerance, whole=whole)
        return etats

    def total(self, periode: Periode) -> Total:
        return total_of(self.days(periode), periode)

    def annuelle(self, fin: dt.date = dt.date.max) -> annuel.Annuelle | None:
        if not (year := self.year_before(fin)):
            return None
        whole: dict[dt.date, int] = {}
        partial: dict[dt.date, int] = {}
        for day in self.days(year):
            (whole if day.minutes == minutes_in(day.jour) else partial)[day.jour] = day.integrale
        total = self.total(year)
        return annuel.annuelle(
            whole,
            partial,
            annuel.Reserves(
                total.jours_estimes,
                total.estimee,
                total.exact,
                total.jours_par_source.get(FACTURATION, 0),
            ),
        )

    def months(self, fin: dt.date) -> list[tuple[Total, Total]]:
        """The twelve calendar months up to the last known day, each beside the year before."""
        if not (days := _within(self.all_days, dt.date.min, fin)):
            return []
        end = next_month(days[-1].jour)
        months = Periode(end.replace(year=end.year - 2), end).months()
        totals = [total_of(_within(days, month.debut, month.fin), month) for month in months]
        return list(zip(totals[12:], totals[:12], strict=True))

    def repartition(self, periode: Periode) -> Repartition | None:
        days = self.days(periode)
        known = [(day, day.split) for day in days if day.split]
        if not known:
            return None
        creuses = sum([split.creuses for _, split in known])
        odd = [
            (day, split)
            for day, split in known
            if day.edges or day.estimated or split.edges or split.estimated or split.autres
        ]
        inexact = sum(
            day.estimated or split.estimated or cut(day.edges, periode) or cut(split.edges, periode)
            for day, split in odd
        )
        total = Total(
            periode.start,
            periode.end,
            sum([day.minutes for day, _ in known]),
            creuses + sum([split.pleines for _, split in known]),
            expected=periode.minutes,
            exact=not inexact and not any(split.autres for _, split in odd),
            jours_estimes=inexact,
            jours_par_source=dict(Counter([split.source for _, split in known])),
        )
        follow_readings(total, (day.edges for day, _ in odd), periode)
        ranked = sorted(total.sources, key=lambda each: -each[1])
        parts = (f"{_SPLIT_FROM[source]} ({count_of(count, 'jour')})" for source, count in ranked)
        autres = round(sum([day.integrale for day in days]) / 60) - round(total.integrale / 60)
        methode = f"D’après {' et '.join(parts)}."
        return Repartition(
            ranked[0][0].value, methode, total, creuses, autres, total.jours_par_source
        )

    def reseau(self, periode: Periode) -> Reseau:
        days = self.days(periode)
        # The five classes, then what has none in the high and in the low season.
        sums, rows, exact = [0] * 7, [], True
        for day in days:
            split, high = day.split, day.jour.month in HIGH_SEASON
            if split is None or split.reseau == ():
                sums[5 if high else 6] += day.integrale
                continue
            if split.reseau:
                rows.append(split.reseau)
            else:
                sums[1 if high else 3] += split.pleines
                sums[2 if high else 4] += split.creuses
                sums[5 if high else 6] += split.autres
            if split.estimated or cut(split.edges, periode):
                exact = False
            elif not split.reseau and (edges := split.edges or day.edges):
                exact &= edges.in_one_season
        for rank, column in enumerate(zip(*rows, strict=True)):
            sums[rank] += sum(column)
        p, hph, hch, hpb, hcb, bare_high, bare_low = sums
        # Off-peak is rounded first, as in `repartition`, so that the two agree to the watt-hour.
        hch, hcb, p, hph, hpb, bare_high, bare_low = _watt_hours(
            [hch, hcb, p, hph, hpb, bare_high, bare_low]
        )
        total = total_of(days, periode)
        return Reseau(
            total,
            dict(zip(NETWORK_CLASSES, (p, hph, hch, hpb, hcb), strict=True)),
            {"H": bare_high, "B": bare_low},
            exact and total.complet and not (bare_high or bare_low),
        )

    def pointes_w(self, periode: Periode) -> dict[str, int]:
        """The curve's highest step in each class; under BASE where classes cannot be placed."""
        highest: dict[str, int] = {}
        for day in self.curve(periode):
            for code, pointe in day.pointes.items():
                if pointe > highest.get(code, -1):
                    highest[code] = pointe
        return highest

    def curve_total(self, periode: Periode) -> Agregat:
        days = self.curve(periode)
        return Agregat(
            periode.start,
            periode.end,
            sum([day.minutes for day in days]),
            sum([day.integrale for day in days]),
            min([day.creux for day in days], default=None),
            max([day.pointe for day in days], default=None),
        )

    def pointe(self, periode: Periode) -> Pointe | None:
        if not (day := max(self.curve(periode), key=attrgetter("pointe"), default=None)):
            return None
        reached = paris.midnight(day.jour) + day.pointe_minute * MINUTE
        return Pointe(day.pointe, reached, day.pointe_pas)

    def pmax(self, periode: Periode) -> Pmax | None:
        mensuelle, peaks = self.peaks(periode)
        pointes = {p.jour: Pointe(p.valeur, p.instant) for p in peaks if p.valeur is not None}
        return Pmax(mensuelle, pointes, *by_phase(peaks, mensuelle=mensuelle)) if pointes else None

    def peaks(self, periode: Periode) -> tuple[bool, list[Peak]]:
        """Daily peaks where there are some, else (True) those of the months that it touches."""
        daily = _within(self._daily_peaks, periode.debut, periode.fin)
        if not periode or any(peak.valeur is not None or peak.impossible for peak in daily):
            return False, daily
        return True, _within(self._monthly_peaks, periode.debut.replace(day=1), periode.fin)


def by_phase(peaks: list[Peak], *, mensuelle: bool) -> tuple[int | None, int]:
    """The highest peak on any one phase, and on how many days all three are known."""
    highest = max([peak.phase for peak in peaks if peak.phase is not None], default=None)
    return highest, sum([peak.phases == 3 for peak in peaks]) * (30 if mensuelle else 1)


def _billed(counted: Counted, since: dt.date | None) -> list[Span]:
    if since is None or not counted.bills:
        return []
    if since <= counted.bills[0].edges.debut:
        return counted.bills
    lines = msgspec.msgpack.decode(counted.lines, type=list[facturation.LigneFacturee])
    return bills.read(facturation.retenir(line for line in lines if line.debut >= since))


def _watt_hours(integrales: list[int]) -> list[int]:
    """Rounds the running total, so that the parts add up to the rounded whole."""
    parts, running, given = [], 0, 0
    for integrale in integrales:
        running += integrale
        parts.append(round(running / 60) - given)
        given += parts[-1]
    return parts
