"""What the charts draw, as JSON. Instants are seconds since 1970; a gap is null."""

import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Any

from mesures.access import Reading
from mesures.analyse import agregats
from mesures.analyse.agregats import Agregat, Maille
from mesures.analyse.somme import Somme
from mesures.ledger.book import Ledger
from mesures.periode import DAY, Periode
from mesures.selectors import multisite, sources
from mesures.selectors.sites import SitesDuClient
from mesures.selectors.synthese import Synthese
from mesures.series import TypeMesure
from portal import paris

# Each keeps a chart under a few thousand points.
SAMPLE_DAYS = 14
HOUR_DAYS = 62
HEAT_MAP_DAYS = 731


def serie(reading: Reading, periode: Periode) -> dict[str, Any]:
    """The finest mesh that the period's length allows."""
    qualites = {}
    if reading.key.type != TypeMesure.COURBE or len(periode) > HOUR_DAYS:
        maille = Maille.JOUR
    else:
        maille = Maille.HEURE if len(periode) > SAMPLE_DAYS else Maille.ECHANTILLON
    if maille == Maille.ECHANTILLON:
        runs = [troncon.run for troncon in reading.troncons(periode)]
        intervals = agregats.with_gaps(agregats.samples(runs))
        qualites = {
            int(sample.debut.timestamp()): sample.qualite.libelle
            for run in runs
            for sample in run.samples()
            if not sample.qualite.est_normale
        }
    else:
        intervals = sources.agreger(reading, maille, periode)
    return _timeline(intervals, maille, periode) | {
        "en_energie": reading.key.type == TypeMesure.ENERGIE,
        "unite": sources.unite(reading),
        "unite_energie": sources.unite_energie(reading),
        "qualites": qualites,
    }


def registre(book: Ledger, periode: Periode) -> dict[str, Any]:
    known = {day.jour: (day.minutes, day.integrale) for day in book.days(periode)}
    days = (
        Agregat(paris.midnight(jour), paris.midnight(jour + DAY), *known.get(jour, ()))
        for jour in periode
    )
    drawn = {"en_energie": True, "unite": "Wh", "unite_energie": "Wh", "qualites": {}}
    return _timeline(days, Maille.JOUR, periode) | drawn


def somme(client: SitesDuClient, periode: Periode) -> dict[str, Any]:
    maille = Maille.HEURE if len(periode) > SAMPLE_DAYS else Maille.ECHANTILLON
    if len(periode) > multisite.DETAIL_DAYS:
        maille = Maille.JOUR
    intervals = multisite.courbe_sommee(client, maille, periode)
    return _timeline(intervals, maille, periode, len(client.courbes)) | {
        "en_energie": False,
        "unite": "W",
        "unite_energie": "Wh",
        "qualites": {},
    }


def _timeline(
    intervals: Iterable[Agregat], maille: Maille, periode: Periode, sites: int = 1
) -> dict[str, Any]:
    found = list(intervals)
    total = Somme(periode.start, periode.end, sites=sites)
    for each in found:
        total.add(each)
    return {
        "maille": maille,
        "debut": periode.debut,
        "fin": periode.fin,
        "energie": total.energie,
        "maximum": total.maximum,
        "couverture": total.part_mesuree,
        "intervalles": [
            [
                *(int(each.debut.timestamp()), int(each.fin.timestamp())),
                *(_tenths(each.moyenne), each.minimum, each.maximum),
                *(_tenths(each.energie), each.part_mesuree),
            ]
            for each in found
        ],
    }


def carte(reading: Reading, periode: Periode) -> dict[str, Any]:
    """Each day's mean by hour of the clock. October's repeated hour shares one cell."""
    periode = periode.since(periode.fin - HEAT_MAP_DAYS * DAY)
    cells = {jour: [[0, 0] for _ in range(24)] for jour in periode}
    for piece in agregats.hour_pieces(sources.runs(reading.troncons(periode))):
        clock = piece.debut.astimezone(paris.PARIS)
        if clock.date() in cells:
            cell = cells[clock.date()][clock.hour]
            cell[0] += piece.integrale
            cell[1] += piece.minutes
    return {
        "debut": periode.debut,
        "unite": sources.unite(reading),
        "jours": [
            [round(integrale / minutes) if minutes else None for integrale, minutes in hours]
            for hours in cells.values()
        ],
    }


def mois(synthese: Synthese) -> dict[str, Any] | None:
    if not synthese.mois:
        return None

    def bar(month: Agregat) -> list[Any]:
        return [month.jour, _tenths(month.energie), month.part_mesuree, month.complet]

    return {
        "actuels": [bar(each.actuel) for each in synthese.mois],
        "precedents": [bar(each.precedent) for each in synthese.mois],
    }


def pointes(
    synthese: Synthese, courbe: Iterable[Agregat] | Mapping[dt.date, int]
) -> dict[str, Any] | None:
    """The meter's peaks in VA or, for a meter that gives none, each day's highest step in W.

    Each comes with the highest power subscribed on that day, and whether any was exceeded.
    """
    periode, pmax = synthese.periode, synthese.pmax
    peaks: Mapping[dt.date, int | None]
    if pmax:
        peaks = {jour: each.valeur for jour, each in pmax.pointes.items()}
    elif synthese.pointe:
        peaks = courbe if isinstance(courbe, Mapping) else {day.jour: day.maximum for day in courbe}
    else:
        return None
    mensuelle = bool(pmax and pmax.mensuelle)
    exceeded = {jour for classe in synthese.classes for jour in classe.jours_depassement}
    rows = {}
    for each in synthese.contrats:
        contrat = each.contrat
        by_class = len(set(contrat.souscrites.values())) > 1
        highest: dict[tuple[int, int], int] = {}
        for jour in each.periode:
            limit = contrat.souscrite if synthese.depassements else None
            if limit and by_class:
                if (kind := (jour.month, jour.weekday())) not in highest:
                    spans = contrat.classes.spans(jour)
                    highest[kind] = max(contrat.souscrites[code] for *_, code in spans)
                limit = highest[kind]
            first = jour.replace(day=1) if mensuelle else jour
            peak = peaks.get(first)
            over = bool(limit and (peak or 0) > limit) if pmax else jour in exceeded
            rows[first] = [first, peak, limit, over]
    found = list(rows.values()) if periode else []
    return {"unite": "VA" if pmax else "W", "mensuelle": mensuelle, "valeurs": found}


def _tenths(value: float | None) -> float | None:
    return None if value is None else round(value, 1)
