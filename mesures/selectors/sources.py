"""Loads a series in the shapes that the calculations take, always through its `Reading`."""

import datetime as dt
from collections.abc import Iterator

from django.db import connection
from django.db.models import Max, Min, QuerySet

from mesures.access import ALWAYS, Reading
from mesures.analyse import agregats, annuel
from mesures.analyse.agregats import Agregat, Maille
from mesures.models import Troncon
from mesures.models.serie import read_runs
from mesures.periode import DAY, MINUTE, Periode, next_month
from mesures.samples import Run
from mesures.series import Grandeur, SerieKey, TypeMesure
from portal import paris
from portal.errors import PortalError

MAX_DAYS = 3660
BATCH = 200
MAILLES: dict[str, tuple[Maille, ...]] = {
    TypeMesure.COURBE: tuple(Maille),
    TypeMesure.ENERGIE: (Maille.JOUR, Maille.MOIS),
    TypeMesure.PMAX: (Maille.ECHANTILLON, Maille.JOUR, Maille.MOIS),
    TypeMesure.INDEX: (Maille.ECHANTILLON, Maille.JOUR, Maille.MOIS),
}
DRAWABLE = [TypeMesure.COURBE, TypeMesure.ENERGIE]
# The other indexes hold a peak or are reset, so their differences mean nothing.
CUMULATIVE = (Grandeur.EA, Grandeur.ER, Grandeur.ERC, Grandeur.ERI)

# Written out, since the ORM takes ten times longer to build them than PostgreSQL to run them.
_A_CURVE_DAY = """
    SELECT jour FROM mesures_troncon
    WHERE serie_id = id AND debut >= %s AND integrale IS NOT NULL ORDER BY debut
"""
_AN_ENERGY_DAY = """
    SELECT jour FROM mesures_valeur
    WHERE serie_id = id AND jour >= %s AND valeur IS NOT NULL ORDER BY jour
"""


def unite(reading: Reading) -> str:
    return reading.series[0].unite if reading.series else ""


def unite_energie(reading: Reading) -> str:
    """Empty for what does not add up: voltages and peaks."""
    key = reading.key
    if key.type == TypeMesure.COURBE:
        return "" if key.grandeur == Grandeur.E else f"{unite(reading)}h"
    return unite(reading) if key.grandeur in CUMULATIVE else ""


def mailles(key: SerieKey) -> tuple[Maille, ...]:
    if key.mensuelle:
        return (Maille.ECHANTILLON, Maille.MOIS)
    if key.type == TypeMesure.INDEX and key.grandeur not in CUMULATIVE:
        return (Maille.ECHANTILLON,)
    return MAILLES[key.type]


def check_maille(key: SerieKey, maille: Maille) -> Maille:
    if key.grandeur == Grandeur.TOUT:
        raise PortalError("Choisissez une seule grandeur, et non TOUT.", code="grandeur_unique")
    if key.type == TypeMesure.ENERGIE and maille == Maille.ECHANTILLON:
        return Maille.JOUR
    if maille not in mailles(key):
        possible = ", ".join(mailles(key))
        message = f"« {key} » ne se lit pas à cette maille. Mailles possibles : {possible}."
        raise PortalError(message, code="maille_impossible")
    return maille


def etendues(reading: Reading) -> dict[int, Periode]:
    """`etendue` of each series of curves or of daily energies, by its id, in one query."""
    allowed, ids = reading.clip(), [each.pk for each in reading.series]
    is_curve = reading.key.type == TypeMesure.COURBE
    day = _A_CURVE_DAY if is_curve else _AN_ENERGY_DAY
    since = allowed.start if is_curve else allowed.debut
    with connection.cursor() as cursor:
        cursor.execute(
            f"SELECT id, ({day} LIMIT 1), ({day} DESC LIMIT 1) FROM unnest(%s::int[]) AS id",
            [since, since, ids],
        )
        return {pk: Periode(first, last + DAY) for pk, first, last in cursor.fetchall() if first}


def etendue(reading: Reading) -> Periode | None:
    """From the first day that has a value to the last."""
    if not reading.series:
        return None
    rows: QuerySet
    if reading.key.type == TypeMesure.COURBE:
        rows, field = reading.troncons().exclude(integrale=None), "debut"
    elif reading.key.type == TypeMesure.INDEX:
        rows, field = reading.releves(), "instant"
    else:
        rows, field = reading.valeurs().exclude(valeur=None), "jour"
    first, last = rows.aggregate(first=Min(field), last=Max(field)).values()
    if first is None:
        return None
    if field != "jour":
        first, last = paris.day_of(first), paris.day_of(last)
    return Periode(first, next_month(last) if reading.key.mensuelle else last + DAY)


def resolve(default: Periode | None, debut: dt.date | None, fin: dt.date | None) -> Periode:
    """A missing bound is `default`'s. The future is left out, since it is no gap."""
    if debut and fin and fin <= debut:
        raise PortalError("La fin doit être postérieure au début.", code="periode_invalide")
    today = paris.today()
    default = default or Periode(today, today)
    fin = min(fin, max(today, default.fin)) if fin else default.fin
    periode = Periode(min(debut or default.debut, fin), fin) & ALWAYS
    if len(periode) > MAX_DAYS:
        raise PortalError("La période ne peut pas dépasser dix ans.", code="periode_trop_longue")
    return periode


def reference(span: Periode | None, debut: dt.date | None, fin: dt.date | None) -> Periode:
    """What figures cover: without a start, the last 365 days of the stored `span`."""
    periode = resolve(span, debut, fin)
    return periode & annuel.year_to(periode.dernier_jour) if periode and not debut else periode


def periode_of(reading: Reading, debut: dt.date | None, fin: dt.date | None) -> Periode:
    periode = reading.clip(resolve(etendue(reading), debut, fin))
    if periode and reading.key.mensuelle:
        return Periode(periode.debut.replace(day=1), next_month(periode.dernier_jour))
    return periode


def runs(troncons: QuerySet[Troncon], *, at_once: bool = False) -> Iterator[Run]:
    """Without their quality codes, which no calculation uses. `at_once` spares a cursor."""
    return read_runs(troncons, None if at_once else BATCH)


def pieces(reading: Reading, periode: Periode) -> Iterator[Agregat]:
    """The stored rows' own totals, each dated by its day or by a monthly peak's month."""
    if reading.key.type == TypeMesure.COURBE:
        troncons = reading.troncons(periode).exclude(integrale=None)
        totals = troncons.values_list("jour", "minutes_connues", "integrale", "creux", "pointe")
        for jour, minutes, integrale, creux, pointe in totals:
            debut = paris.midnight(jour)
            yield Agregat(debut, debut + minutes * MINUTE, minutes, integrale or 0, creux, pointe)
        return
    for jour, valeur in reading.valeurs(periode).values_list("jour", "valeur"):
        if valeur is None:
            continue
        if reading.key.type == TypeMesure.ENERGIE:
            yield agregats.whole_day(jour, valeur)
        else:
            span = Periode(jour, next_month(jour) if reading.key.mensuelle else jour + DAY)
            yield Agregat(span.start, span.end, span.minutes, maximum=valeur)


def agreger(reading: Reading, maille: Maille, periode: Periode) -> Iterator[Agregat]:
    """Days and months never read a curve's arrays."""
    if maille == Maille.HEURE:
        source = agregats.hour_pieces(runs(reading.troncons(periode)))
    else:
        source = pieces(reading, periode)
    return agregats.group(source, maille, periode)
