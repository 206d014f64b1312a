"""Which days are complete, in the store and in a reply."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable

from django.db.models import Q, Sum
from django.utils import timezone

from mesures.access import ALWAYS, matching_series
from mesures.lacunes import Motif
from mesures.models import PremierJour, Releve, Troncon, Valeur, Volet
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


def first_day_served(volet: Volet) -> dt.date | None:
    """Where a recent collection found this series to begin, if that is within the volet.

    v3 clips a period at the last move-in without a word. All that shows is a series with nothing
    before some day, so that is remembered, for as long as a refusal would be.
    """
    point, key = volet.collecte.point, volet.key
    earlier = Volet.objects.filter(
        Q(jours_obtenus__gt=0) | Q(jours_deja_complets__gt=0),
        collecte__point=point,
        collecte__job__cree_le__gte=timezone.now() - PremierJour.TRUSTED_FOR,
        debut__lte=volet.debut,
        manques__contains=[[Motif.VIDE.value]],
        **vars(key),
    )
    gaps = (lacune for each in earlier for lacune in each.lacunes if lacune.motif == Motif.VIDE)
    first = max((gap.fin for gap in gaps if volet.debut in gap.periode), default=None)
    if first is None or key.mensuelle or complete_days(point, key, Periode(ALWAYS.debut, first)):
        return None
    # With nothing after it either, the gap may be a delay or a curve yet to be switched on.
    return first if complete_days(point, key, Periode(first, ALWAYS.fin)) else None


def may_have_other_series(point: Point, key: SerieKey) -> bool:
    """Whether asking for TOUT may bring series besides the only one that is stored."""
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
