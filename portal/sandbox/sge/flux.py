"""One point's entry in an R6x document, with the very values that the services answer."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from lxml import etree

from portal.sandbox import clock
from portal.sandbox.sge import facturation, measures, rules, time_classes
from portal.sandbox.sge.codes import Refused
from portal.sandbox.sge.point import Point
from portal.sandbox.sge.queries import Query
from portal.sandbox.soap import Element

Entry = dict[str, Any]
_LISTS = {"grandeur", "points", "contexte", "calendrier", "classeTemporelle", "valeur"}
_NATURES = {"REEL": ("R", "Réel"), "ESTI": ("E", "Estimé"), "REGU": ("C", "Régularisé")}
_STATUSES = {"INITIALE": "Initial", "ANNULEE": "Annulé", "RECTIFIEE": "Rectificatif"}
_GRIDS = {"D": "Distributeur", "F": "Fournisseur"}


def entry(query: Query, point: Point, today: dt.date) -> Entry:
    """Raises `Refused` for a point that Enedis would not publish."""
    if point.history_days is not None:
        query = replace(query, start=max(query.start, today - point.history_days * clock.DAY))
    if query.type == "FACTURATION":
        content = _billed(query, point, today)
    else:
        rules.check(replace(query, start=max(query.start, query.end - clock.DAY)), point, today)
        written = measures.Writer(query, point, measures.Dialect(nil="null")).write()
        content = _as_json(etree.fromstring(f"<mesure>{written}</mesure>"))
    if not content:
        raise Refused("SGT4G3")
    for name in ("pointId", "periode"):
        content.pop(name, None)
    stage = (
        {"etapeMetier": content.pop("mesuresCorrigees")} if "mesuresCorrigees" in content else {}
    )
    periode = {"dateDebut": f"{query.start} 00:00:00", "dateFin": f"{query.end} 00:00:00"}
    return {"idPrm": point.prm, **stage, "periode": periode, **content}


def _as_json(parent: Element) -> Entry:
    """Files name things as the v3 service does. Only indexes and flags are numbers there."""
    found: Entry = {}
    for child in parent:
        name, value = str(child.tag), _as_json(child) if len(child) else child.text
        if value == "null":
            value = None
        elif isinstance(value, str) and (
            name in ("iv", "ec") or (name, parent.tag) == ("v", "valeur")
        ):
            value = int(value)  # type: ignore[assignment]
        if name in _LISTS:
            found.setdefault(name, []).append(value)
        else:
            found[name] = value
    return found


def _billed(query: Query, point: Point, today: dt.date) -> Entry:
    if point.refusal or query.injection or point.producer:
        raise Refused(point.refusal or "SGT4G3")
    rows: dict[Any, dict[str, list[Entry]]] = defaultdict(lambda: defaultdict(list))
    for row in facturation.periodes(point, today):
        if query.start <= row.start and row.end <= query.end:
            rows[row.grid, row.calendar][row.time_class].append(_quantity(row))
    grandeur = {
        "grandeurMetier": "CONS",
        "grandeurPhysique": "EA",
        "unite": "Wh",
        "calendrier": list(_calendars(rows)),
    }
    context = {"etapeMetier": "FACT", "idMotifReleve": "CYCL", "grandeur": [grandeur]}
    return {"contexte": [context]} if rows else {}


def _calendars(rows: dict[Any, dict[str, list[Entry]]]) -> Iterator[Entry]:
    for (grid, calendar), classes in rows.items():
        yield {
            "codeGrille": grid,
            "libelleGrille": _GRIDS[grid],
            "codeCalendrier": calendar.code,
            "libelleCalendrier": calendar.label,
            "classeTemporelle": [
                {
                    "idClasseTemporelle": name,
                    "libelleClasseTemporelle": time_classes.LABELS[name],
                    "quantite": quantities,
                }
                for name, quantities in classes.items()
            ],
        }


def _quantity(row: facturation.Billed) -> Entry:
    return {
        "dateCreation": f"{row.end + clock.DAY} 05:07:18",
        "dbtMesure": str(row.start),
        "finMesure": str(row.end),
        "codeNature": _NATURES[row.nature][0],
        "libelleNature": _NATURES[row.nature][1],
        "codeStatut": row.status[0],
        "libelleStatut": _STATUSES[row.status],
        "quantite": 1000 * row.kwh,
    }
