"""Chooses each day's energy and time classes among the sources that a reader may see."""

import datetime as dt
from collections.abc import Iterable

from msgspec.structs import replace

from mesures.analyse.courbe import minutes_in
from mesures.ledger.entries import (
    COURBE,
    ENERGIE,
    FACTURATION,
    CurveDay,
    Day,
    Edges,
    Span,
    Split,
    shares,
)
from mesures.ledger.totals import cut
from mesures.periode import DAY, Periode

Days = dict[dt.date, Day]


def resolve(counted: Iterable[Day], curve: Iterable[CurveDay], spans: Iterable[Span]) -> Days:
    """Gives each day its energy and classes from the best source that covers it.

    `counted` are the days of indexes and of daily energy; `spans` come best first.
    """
    days = {day.jour: day for day in counted}
    for each in curve:
        day = days.get(each.jour)
        if day is None:
            days[each.jour] = Day(each.jour, COURBE, each.integrale, each.minutes, None, each.split)
        elif each.minutes == day.minutes and not _is_settled(day):
            days[each.jour] = _with_curve(day, each)
    for span in spans:
        if _lacks_something(days, span.edges):
            _spread(span, days)
    return days


def _lacks_something(days: Days, edges: Edges) -> bool:
    """Whether one of these days is missing, incomplete or without classes."""
    jour = edges.debut
    while jour < edges.fin:
        day = days.get(jour)
        if day is None or day.split is None or not _is_whole(day):
            return True
        jour += DAY
    return False


def _is_whole(day: Day) -> bool:
    return day.minutes == minutes_in(day.jour)


def _is_settled(day: Day) -> bool:
    split = day.split
    return bool(split and not (day.estimated or split.autres or split.estimated))


def _with_curve(day: Day, curve: CurveDay) -> Day:
    """A whole curve gives the classes. The total stays the meter's, which has no rounding."""
    source, integrale, estimated, split = day.source, day.integrale, day.estimated, day.split
    daily = None if day.energie_wh is None else 60 * day.energie_wh
    confirmed = daily is not None and abs(curve.integrale - daily) <= curve.tolerance
    if daily is not None and confirmed and (source == ENERGIE or estimated):
        source, integrale, estimated, split = COURBE, daily, False, None
    if curve.split:
        agrees = abs(curve.integrale - integrale) <= curve.tolerance
        if agrees or not split:
            split = curve.split.scaled(integrale, estimated=not agrees) or split
    return Day(day.jour, source, integrale, day.minutes, day.energie_wh, split, estimated)


def _spread(span: Span, days: Days) -> None:
    """Shares what better sources leave of a span's energy among the days that they lack."""
    edges = span.edges
    jours = list(Periode(edges.debut, edges.fin))
    known = [day for jour in jours if (day := days.get(jour)) and _is_whole(day)]
    shifted = bool(edges.opens or edges.closes)
    # The rest of a sum is no better than what was taken from it.
    loose = bool(known) and (shifted or any(day.edges or day.estimated for day in known))
    if len(known) < len(jours):
        taken = {day.jour for day in known}
        free = [jour for jour in jours if jour not in taken]
        rest = span.integrale - sum(day.integrale for day in known)
        if rest < sum(days[jour].integrale for jour in free if jour in days) * 0.99:
            return
        shared: Edges | None = edges
        if not shifted and span.source != FACTURATION:
            shared = Edges(free[0], free[-1] + DAY) if len(free) > 1 else None
        lengths = tuple(map(minutes_in, free))
        estimated = span.estimated or loose
        for jour, minutes, part in zip(free, lengths, _even(rest, len(free)), strict=True):
            days[jour] = Day(jour, span.source, part, minutes, None, None, estimated, shared)
    if span.split:
        _spread_classes(span, span.split, [days[jour] for jour in jours], days, loose=loose)


def _even(total: int, count: int) -> list[int]:
    share, extra = divmod(total, count)
    return [share + 1] * extra + [share] * (count - extra)


def _spread_classes(span: Span, split: Split, own: list[Day], days: Days, *, loose: bool) -> None:
    bare = [day for day in own if not day.split]
    if not bare:
        return
    others = [day.split for day in own if day.split]
    rest = _less(split, others)
    loose |= any(cut(other.edges, Periode(span.edges.debut, span.edges.fin)) for other in others)
    total = sum(day.integrale for day in bare)
    exact = rest is not None and rest.integrale == total and not (loose or span.estimated)
    if not (left := (rest or split).scaled(total, estimated=not exact)):
        return
    edges = span.edges
    alone = len(bare) == 1 and not (edges.opens or edges.closes or span.source == FACTURATION)
    left = replace(left, edges=None if alone else edges)
    for day, part in zip(bare, _apportion(left, [day.integrale for day in bare]), strict=True):
        days[day.jour] = replace(day, split=part)


def _apportion(split: Split, totals: list[int]) -> list[Split | None]:
    """One split for each total. The largest takes what rounding leaves, so that none is lost."""
    if totals == [split.integrale]:
        return [split]
    by_total = {total: split.scaled(total) for total in set(totals)}
    parts = [by_total[total] for total in totals]
    largest = totals.index(max(totals))
    others = [part for rank, part in enumerate(parts) if part and rank != largest]
    parts[largest] = _less(split, others) or parts[largest]
    return parts


def _less(split: Split, parts: list[Split]) -> Split | None:
    """None if the parts exceed it."""
    if not parts:
        return split
    pleines = split.pleines - sum(part.pleines for part in parts)
    creuses = split.creuses - sum(part.creuses for part in parts)
    autres = split.autres - sum(part.autres for part in parts)
    if min(pleines, creuses, autres) < 0:
        return None
    reseau = split.reseau
    if reseau and parts:
        taken = [part.reseau for part in parts if part.reseau]
        left = tuple(whole - sum(column) for whole, *column in zip(reseau, *taken, strict=True))
        if len(taken) == len(parts) and min(left) >= 0:
            reseau = left
        else:
            reseau = shares(reseau, pleines + creuses + autres) if reseau[0] else None
    estimated = split.estimated or any(part.estimated for part in parts)
    return Split(split.source, pleines, creuses, reseau, autres, estimated, split.edges)
