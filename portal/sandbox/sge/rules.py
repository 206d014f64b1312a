"""Why SGE refuses a request for measures."""

import datetime as dt
from dataclasses import replace

from portal.sandbox import clock
from portal.sandbox.sge.codes import Refused
from portal.sandbox.sge.point import Point
from portal.sandbox.sge.queries import Query

_BY_STATE = {"RESIL": "SGT4M1", "ECRAC": "SGT4M2", "IMPRO": "SGT4M3", "INACCE": "SGT422"}
_GRANDEURS = {
    "COURBE": ("PA", "PRI", "PRC", "E"),
    "ENERGIE": ("EA", "ERI", "ERC"),
    "PMAX": ("PMA",),
    "INDEX": ("EA", "ER", "ERI", "ERC", "DD", "DE", "DQ", "PMA", "TF"),
}


def check(query: Query, point: Point, today: dt.date) -> None:
    clips = query.version == 3 and not point.history_code
    refuses_the_past = _before_contract(query, point, today) and not clips
    for refused, code in (
        (bool(point.refusal), point.refusal),
        (query.start >= query.end, "SGT4K4"),
        (query.end > today, "SGT4K1"),
        (_too_long_or_too_old(query, point, today), "SGT4L8"),
        (bool(query.pas) != (query.type == "PMAX"), "SGT441"),
        (not _exists(query), "SGT400"),
        (query.cadre == "EST_TITULAIRE" and not (point.ours and query.pas == "P1M"), "SGT4K2"),
        (
            query.cadre == "SERVICE_ACCES" and not (point.ours or query.type in point.subscribed),
            "SGT566",
        ),
        (point.etat in _BY_STATE, _BY_STATE.get(point.etat, "")),
        (point.small and point.niveau < 2, "SGT4H9"),
        (query.injection != point.producer, "SGT588" if query.injection else "SGT587"),
        (query.corrected and point.small, "SGT4H2"),
        (query.corrected and query.type != "COURBE", "SGT400"),
        (not _fits_segment(query, point), "SGT4N8"),
        (query.type == "COURBE" and point.curve_opposed, "SGT4N5"),
        (refuses_the_past, point.history_code or "SGT4N1"),
    ):
        if refused:
            raise Refused(code)


def grandeurs(query: Query, point: Point) -> tuple[str, ...]:
    """What the meter has of what was asked."""
    metered = _GRANDEURS[query.type][: 1 if point.small else None]
    if query.grandeur != "TOUT":
        return (query.grandeur,) if query.grandeur in metered else ()
    return metered + (("PMA1", "PMA2", "PMA3") if query.type == "PMAX" and point.triphase else ())


def served(query: Query, point: Point, today: dt.date) -> Query:
    """What is left of a period that `check` let through."""
    if point.history_days is None:
        return query
    moved_in = today - dt.timedelta(days=point.history_days)
    return replace(query, start=min(max(query.start, moved_in), query.end))


def _too_long_or_too_old(query: Query, point: Point, today: dt.date) -> bool:
    if query.type == "COURBE" and (query.end - query.start).days > point.longest_curve:
        return True
    months = 24 if query.type == "COURBE" else 36
    return query.start < clock.add_months(today, -months) and not point.ageless


def _exists(query: Query) -> bool:
    if query.grandeur == "TOUT":
        return query.type == "COURBE" or (query.version == 3 and query.type != "ENERGIE")
    if query.version == 2 and query.type == "ENERGIE":
        return query.grandeur == "EA"
    return query.grandeur in _GRANDEURS[query.type]


def _fits_segment(query: Query, point: Point) -> bool:
    if query.type == "PMAX":
        return point.segment == "C5" or (point.small and query.version == 3)
    if query.type == "ENERGIE" and query.version == 2:
        return point.small
    return query.type == "INDEX" or bool(grandeurs(query, point))


def _before_contract(query: Query, point: Point, today: dt.date) -> bool:
    return point.history_days is not None and (today - query.start).days > point.history_days
