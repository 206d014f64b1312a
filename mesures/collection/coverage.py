"""Which days are complete, in the store and in a reply."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable

from django.db.models import Sum

from mesures.access import matching_series
from mesures.models import Releve, Troncon, Valeur
from mesures.periode import Periode, next_month
from mesures.series import Grandeur, SerieKey, TypeMesure
from mesures.sge.query import Block
from points.models import Point
from portal import paris


def complete_days(point: Point, key: SerieKey, periode: Periode) -> set[dt.date]:
    """The days that every stored series of this key holds in full."""
    if key.mensuelle:
        return set()  # A month's peak may have been stored before the month ended.
    series = list(matching_series(key).filter(point=point).values_list("pk", flat=True))
    counts = Counter(day for _, day in _complete(key, series, periode))
    return {day for day, count in counts.items() if count == len(series)}


def may_have_other_series(point: Point, key: SerieKey) -> bool:
    """One grandeur collected on its own says nothing of the others that TOUT would bring."""
    return key.grandeur == Grandeur.TOUT and matching_series(key).filter(point=point).count() == 1


def _complete(key: SerieKey, series: list[int], periode: Periode) -> Iterable[tuple[int, dt.date]]:
    if key.type == TypeMesure.COURBE:
        runs = Troncon.objects.filter(
            serie__in=series, debut__gte=periode.start, debut__lt=periode.end
        )
        days = runs.values_list("serie", "jour").annotate(minutes=Sum("minutes_connues"))
        return [(serie, day) for serie, day, known in days if known == Periode.of_day(day).minutes]
    if key.type == TypeMesure.INDEX:
        releves = Releve.objects.filter(
            cadran__serie__in=series, instant__gte=periode.start, instant__lt=periode.end
        )
        instants = releves.values_list("cadran__serie", "instant").distinct()
        return {(serie, paris.day_of(instant)) for serie, instant in instants}
    return Valeur.objects.filter(
        serie__in=series, jour__gte=periode.debut, jour__lt=periode.fin, valeur__isnull=False
    ).values_list("serie", "jour")


def received_days(blocks: list[Block]) -> dict[dt.date, bool]:
    """Each day for which a reply has a value, and whether one of its series has it in full."""
    days: dict[dt.date, bool] = {}
    for block in blocks:
        minutes: Counter[dt.date] = Counter()
        for run in block.runs:
            minutes[run.jour] += (len(run.valeurs) - run.valeurs.count(None)) * run.pas_minutes
        for day, known in (+minutes).items():
            days[day] = days.get(day) or known == Periode.of_day(day).minutes
        for jour in (value.jour for value in block.values if value.valeur is not None):
            span = Periode(jour, next_month(jour)) if block.key.mensuelle else [jour]
            days |= dict.fromkeys(span, True)
        instants = {reading.instant for reading in block.readings if reading.valeur is not None}
        days |= dict.fromkeys(map(paris.day_of, instants), True)
    return days
