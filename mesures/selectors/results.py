"""Stored measures as the API lists them, a page at a time."""

import datetime as dt
import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, islice
from typing import Any

from django.db.models import F, Func, IntegerField

from mesures.access import ALWAYS, Reading
from mesures.periode import DAY, Periode
from mesures.qualite import Qualite, anomalies_index
from mesures.samples import Dial
from mesures.series import TypeMesure
from portal import paris
from portal.api.pagination import InvalidCursor

Result = dict[str, Any]
_CURSOR = re.compile(r"([0-9]{8})-([0-9]{1,5})")


@dataclass(frozen=True)
class Position:
    """A day, and how many of its results have been listed."""

    day: dt.date
    skip: int = 0

    def __str__(self) -> str:
        return f"{self.day:%Y%m%d}-{self.skip}"

    @classmethod
    def parse(cls, cursor: str) -> "Position":
        try:
            match = _CURSOR.fullmatch(cursor)
            if match and (day := dt.date.fromisoformat(match[1])) in ALWAYS:
                return cls(day, int(match[2]))
        except ValueError:
            pass
        raise InvalidCursor


def page(
    reading: Reading, periode: Periode, start: Position | None, size: int
) -> tuple[list[Result], Position | None]:
    skip = start.skip if start else 0
    wanted = skip + size + 1
    source = {"COURBE": _samples, "INDEX": _readings}.get(reading.key.type, _values)
    rows = list(
        islice(source(reading, periode.since(start.day if start else None), wanted), wanted)
    )
    results = [result for _, result in rows[skip : skip + size]]
    if len(rows) < wanted:
        return results, None
    day = rows[-1][0]
    return results, Position(day, sum(each == day for each, _ in rows[:-1]))


def _samples(reading: Reading, periode: Periode, wanted: int) -> Iterator[tuple[dt.date, Result]]:
    length = Func(F("valeurs"), function="cardinality", output_field=IntegerField())
    for day, count in reading.troncons(periode).values_list("jour", length)[:wanted]:
        if (wanted := wanted - count) <= 0:
            periode = Periode(periode.debut, day + DAY)
            break
    series = _series(reading)
    for day, troncons in groupby(reading.troncons(periode), key=lambda troncon: troncon.jour):
        samples = [(sample, row.serie_id) for row in troncons for sample in row.run.samples()]
        for sample, serie in sorted(samples, key=lambda each: (each[0].debut, each[1])):
            result = _result(sample.debut, sample.fin, sample.valeur) | series[serie]
            yield day, result | {"qualite": _qualite(sample.qualite)}


def _values(reading: Reading, periode: Periode, wanted: int) -> Iterator[tuple[dt.date, Result]]:
    series = _series(reading)
    for row in reading.valeurs(periode)[:wanted]:
        span = row.periode(reading.key)
        result = _result(span.start, span.end, row.valeur) | series[row.serie_id]
        if reading.key.type == TypeMesure.PMAX:
            result["instant"] = _local(row.instant) if row.instant else None
        yield row.jour, result


def _readings(reading: Reading, periode: Periode, wanted: int) -> Iterator[tuple[dt.date, Result]]:
    series = _series(reading)
    for row in reading.releves(periode).prefetch_related("cadran")[:wanted]:
        dial = row.cadran
        iv = Qualite(iv="" if row.iv is None else str(row.iv))
        details = {
            "qualite": _qualite(iv) | {"libelle": ", ".join(anomalies_index(row.iv))},
            "cadran": {name: getattr(dial, name) for name in Dial._fields},
            "contexte": row.contexte,
            "type_releve": row.type_releve,
            "motif": row.motif,
            "etape": row.etape,
        }
        result = _result(row.instant, row.instant, row.valeur) | series[dial.serie_id] | details
        yield paris.day_of(row.instant), result


def _series(reading: Reading) -> dict[int, Result]:
    return {each.pk: {"unite": each.unite, "grandeur": each.grandeur} for each in reading.series}


def _result(debut: dt.datetime, fin: dt.datetime, valeur: int | None) -> Result:
    return {"debut": _local(debut), "fin": _local(fin), "valeur": valeur}


def _local(instant: dt.datetime) -> str:
    return instant.astimezone(paris.PARIS).isoformat()


@functools.lru_cache(maxsize=256)
def _qualite(qualite: Qualite) -> Result:
    codes = {name: code or None for name, code in qualite._asdict().items()}
    return codes | {"libelle": qualite.libelle}
