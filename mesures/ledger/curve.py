"""Reduces one day of a curve to the totals that figures need, so that they read no samples."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import replace

from msgspec import structs

from mesures.analyse import controle
from mesures.analyse.classes import repartir
from mesures.analyse.contrat import Contrat
from mesures.ledger.entries import COURBE, NETWORK_CLASSES, CurveDay, Split
from mesures.periode import MINUTE
from mesures.samples import Run, known
from portal import paris


def read(jour: dt.date, runs: list[Run], contrat: Contrat, ceiling_w: int | None) -> CurveDay:
    """`runs` are that day's, and each has a value. One above the ceiling counts as missing."""
    values = [known(run.valeurs) for run in runs]
    if ceiling_w is not None and max(map(max, values)) > ceiling_w:
        left = [run for run in carried(runs, ceiling_w) if known(run.valeurs)]
        if not left:
            return CurveDay(jour, 0, 0, 0, 0, 0, 0, 0, None, {}, impossible=True)
        return structs.replace(read(jour, left, contrat, None), impossible=True)
    minutes = sum(len(own) * run.pas_minutes for run, own in zip(runs, values, strict=True))
    creux, pointe = min(map(min, values)), max(map(max, values))
    peak = next(run for run in runs if pointe in run.valeurs)
    reached = peak.debut + peak.valeurs.index(pointe) * peak.pas_minutes * MINUTE

    # Always by season: a formula without seasons is a sum of these classes.
    calendrier = replace(contrat.classes, saisons=True)
    limits = {
        code: contrat.souscrites.get(code) or contrat.souscrite or 0 for code in calendrier.codes
    }
    classes = repartir(runs, calendrier, limits)
    energies = {classe.code: classe.integrale for classe in classes}
    integrale = sum(energies.values())
    return CurveDay(
        jour=jour,
        minutes=minutes,
        integrale=integrale,
        creux=creux,
        pointe=pointe,
        pointe_minute=(reached - paris.midnight(jour)) // MINUTE,
        pointe_pas=peak.pas_minutes,
        tolerance=round(60 * controle.tolerance_wh(integrale, creux, pointe)),
        split=_split(runs, contrat, energies),
        pointes={each.code: each.maximum for each in classes if each.maximum is not None},
        overruns={
            each.code: each.minutes_depassement for each in classes if each.minutes_depassement
        },
    )


def carried(runs: Iterable[Run], ceiling_w: int | None) -> Iterator[Run]:
    """Without the samples that the connection cannot have carried."""
    for run in runs:
        if ceiling_w is None or max(known(run.valeurs), default=0) <= ceiling_w:
            yield run
        else:
            yield run._replace(valeurs=[None if v and v > ceiling_w else v for v in run.valeurs])


def _split(runs: list[Run], contrat: Contrat, energies: dict[str, int]) -> Split | None:
    if contrat.classes.creuses:
        creuses = energies["HCH"] + energies["HCB"]
        reseau = tuple(energies.get(code, 0) for code in NETWORK_CLASSES)
        return Split(COURBE, sum(reseau) - creuses, creuses, reseau if reseau[0] else None)
    if contrat.heures.creuses:
        # Off-peak hours are known, but not the peak period within the others.
        pleines, off_peak = repartir(runs, contrat.heures)
        return Split(COURBE, pleines.integrale, off_peak.integrale, ())
    return None
