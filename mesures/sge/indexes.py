"""Reads the dials of one grandeur in one `contexte` block."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from mesures.samples import Dial, IndexReading
from mesures.series import Grille
from mesures.sge import stamps
from mesures.sge.columns import INT8, Columns, Samples, code, numbers, quantities
from mesures.sge.query import Doubt, Query, RefusedReply
from portal import paris
from portal.soap.xml import Element, label

INT2 = 2**15
_GRID_IN_CODE = re.compile(r".*_([FD])[0-9]+")


def read(
    grandeur: Element,
    contexte: Element,
    factor: int,
    query: Query,
    doubts: list[Doubt] | None = None,
) -> list[IndexReading]:
    doubts = [] if doubts is None else doubts
    circumstances = [
        code(contexte.findtext(name))
        for name in ("contexteReleve", "typeReleve", "motifReleve", "etapeMetier")
    ]
    found = []
    dials = list(_dials(grandeur))
    for each, element in dials:
        own = readings(each, Columns(element, "valeur"), circumstances, factor, query, doubts)
        if not (each.classe or each.code) and _count(each, dials) > 1:
            # Their readings would interleave as those of one dial.
            reason = "des cadrans sans nom ne se distinguent pas"
            doubts += [Doubt(paris.day_of(reading.instant), reason) for reading in own]
        else:
            found += own
    return found


def readings(
    dial: Dial,
    samples: Samples,
    circumstances: Sequence[str],
    factor: int,
    query: Query,
    doubts: list[Doubt] | None = None,
) -> list[IndexReading]:
    """One dial's. `circumstances` are the context, type, motive and stage of the readings."""
    doubts = [] if doubts is None else doubts
    start, end = query.periode.start, query.periode.end
    valeurs = quantities(samples["v"], factor, INT8, doubts)
    flags = numbers(samples["iv"], limit=INT2, doubts=[])
    return [
        IndexReading(dial, instant, valeur, iv, *circumstances)
        for instant, valeur, iv in zip(_instants(samples["d"], doubts), valeurs, flags, strict=True)
        if instant and start <= instant <= end
    ]


def consistent(
    readings: list[IndexReading], doubts: list[Doubt] | None = None
) -> list[IndexReading]:
    """Without the readings that give one dial two values at one instant, in one context."""
    values = defaultdict(set)
    for reading in readings:
        if reading.valeur is not None:
            values[_identity(reading)].add(reading.valeur)
    disputed = [identity for identity, found in values.items() if len(found) > 1]
    if not disputed:
        return readings
    if doubts is not None:
        days = (paris.day_of(identity[1]) for identity in disputed)
        doubts += [Doubt(d, f"un cadran a deux index différents le {d:%d/%m/%Y}") for d in days]
    return [reading for reading in readings if len(values[_identity(reading)]) < 2]


def require_consistent(readings: list[IndexReading]) -> None:
    doubts: list[Doubt] = []
    consistent(readings, doubts)
    if doubts:
        raise RefusedReply(doubts[0].reason)


def dial(
    calendrier: str | None,
    libelle_calendrier: str | None,
    classe: str | None,
    libelle_classe: str | None,
    cadran: str | None,
) -> Dial:
    """From Enedis's texts as they come. A label stands in for a missing identifier."""
    name, title = code(calendrier), label(libelle_calendrier)
    libelle, cadran = label(libelle_classe), code(cadran)
    identity = code(classe) or code(libelle)
    return Dial(_grille(name, cadran), name or code(title), identity, cadran, title, libelle)


def _identity(reading: IndexReading) -> tuple[Any, ...]:
    return reading.dial[:4], reading.instant, reading.contexte, reading.type_releve, reading.motif


def _count(dial: Dial, dials: list[tuple[Dial, Element]]) -> int:
    return sum(other == dial for other, _ in dials)


def _dials(grandeur: Element) -> Iterator[tuple[Dial, Element]]:
    for calendrier in grandeur.iterchildren("calendrier"):
        names = calendrier.findtext("idCalendrier"), calendrier.findtext("libelleCalendrier")
        for classe in calendrier.iterchildren("classeTemporelle"):
            fields = ("idClasseTemporelle", "libelleClasseTemporelle", "codeCadran")
            yield dial(*names, *map(classe.findtext, fields)), classe
    for total in grandeur.iterchildren("cadranTotalisateur"):
        yield Dial(Grille.TOTALISATEUR.value, code=code(total.findtext("codeCadran"))), total


def _grille(calendrier: str, cadran: str) -> str:
    """IDX_EAS_F2 and FC000050 are the supplier's; IDX_EAS_D1 and DI000001 the distributor's."""
    in_code = _GRID_IN_CODE.fullmatch(cadran)
    letter = in_code[1] if in_code else calendrier[:1]
    return {"F": Grille.FOURNISSEUR, "D": Grille.DISTRIBUTEUR}.get(letter, Grille.INCONNUE).value


def _instants(texts: list[str], doubts: list[Doubt]) -> Iterator[dt.datetime | None]:
    """Around a clock change the day and the order are certain, which is all that an index needs.

    A stamp of October's repeated hour is summer time, unless it comes again or goes back.
    """
    previous = None
    for text in texts:
        try:
            when = stamps.moment(text)
        except RefusedReply as error:
            doubts.append(Doubt(None, error.reason))
            yield None
            continue
        # In March's missing hour, the meter's clock was still on winter time.
        instants = stamps.candidates(when) or [when.replace(tzinfo=paris.PARIS).astimezone(dt.UTC)]
        again = previous is not None and instants[0] <= previous <= instants[-1]
        previous = instants[-1] if again else instants[0]
        yield previous
