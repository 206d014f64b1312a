"""Reads daily energy, and daily and monthly peaks."""

import datetime as dt

from mesures.periode import Periode
from mesures.samples import DatedValue
from mesures.series import TypeMesure
from mesures.sge import stamps
from mesures.sge.columns import INT8, Samples, quantities
from mesures.sge.query import Doubt, Query, RefusedReply
from portal import paris


def read(
    samples: Samples, factor: int, query: Query, doubts: list[Doubt] | None = None
) -> list[DatedValue]:
    """Leaves out each value that cannot be read or dated, and notes it in `doubts`."""
    doubts = [] if doubts is None else doubts
    days: dict[dt.date, DatedValue] = {}
    disputed = set()
    valeurs = quantities(samples["v"], factor, INT8, doubts)
    for stamp, valeur in zip(samples["d"], valeurs, strict=True):
        try:
            value = _dated(stamp, valeur, query)
        except RefusedReply as error:
            doubts.append(Doubt(None, error.reason))
            continue
        earlier = days.get(value.jour)
        if earlier is None or earlier.valeur is None:
            days[value.jour] = value
        elif valeur not in (None, earlier.valeur):
            disputed.add(value.jour)
    for day in sorted(disputed):
        del days[day]
        doubts.append(Doubt(day, f"deux valeurs différentes pour le {day:%d/%m/%Y}"))
    asked = query.periode
    if query.key.mensuelle:
        asked = Periode(asked.debut.replace(day=1), asked.fin)
    inside = [days[day] for day in sorted(days) if day in asked]
    if days and not inside:
        raise RefusedReply("elle porte sur une autre période")
    return inside


def _dated(stamp: str, valeur: int | None, query: Query) -> DatedValue:
    when = stamps.moment(stamp)
    # A Paris offset is taken as Paris's wall clock: around a clock change it may be the wrong one.
    on_paris_clock = when.tzinfo is None or when.utcoffset() in stamps.PARIS_OFFSETS
    wall = when if on_paris_clock else when.astimezone(paris.PARIS)
    day, at_midnight = wall.date(), wall.time() == dt.time()
    if query.key.type == TypeMesure.ENERGIE:
        if not at_midnight:
            raise RefusedReply(f"l’énergie du {day:%d/%m/%Y} n’est pas datée de minuit")
        return DatedValue(day, valeur)
    if query.key.mensuelle and at_midnight and day.day == 1:
        return DatedValue(day, valeur)
    # In October's repeated hour the day is certain and the instant is not.
    instants = stamps.candidates(when) if valeur is not None and stamps.has_time(stamp) else []
    return DatedValue(
        day.replace(day=1) if query.key.mensuelle else day,
        valeur,
        instants[0] if len(instants) == 1 else None,
    )
