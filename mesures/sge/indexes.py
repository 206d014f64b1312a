"""Reads the dials of one grandeur in one `contexte` block."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterator

from mesures.samples import Dial, IndexReading
from mesures.series import Grille
from mesures.sge import stamps
from mesures.sge.columns import Columns, code, numbers
from mesures.sge.query import AmbiguousHour, Query, RefusedReply
from portal import paris
from portal.soap.xml import Element, label

INT2 = 2**15
_GRID_IN_CODE = re.compile(r".*_([FD])[0-9]+")


def read(grandeur: Element, contexte: Element, factor: int, query: Query) -> list[IndexReading]:
    circumstances = [
        code(contexte.findtext(name))
        for name in ("contexteReleve", "typeReleve", "motifReleve", "etapeMetier")
    ]
    start, end = query.periode.start, query.periode.end
    readings = []
    for dial, element in _dials(grandeur):
        rows = Columns(element, "valeur")
        valeurs, flags = numbers(rows["v"], factor), numbers(rows["iv"], limit=INT2)
        readings += [
            IndexReading(dial, instant, valeur, iv, *circumstances)
            for instant, valeur, iv in zip(_instants(rows["d"]), valeurs, flags, strict=True)
            if start <= instant <= end
        ]
    return readings


def require_consistent(readings: list[IndexReading]) -> None:
    seen: dict[IndexReading, int] = {}
    for reading in readings:
        same = reading._replace(valeur=None, iv=None)
        if reading.valeur is not None and seen.setdefault(same, reading.valeur) != reading.valeur:
            day = paris.day_of(reading.instant)
            raise RefusedReply(f"un cadran a deux index différents le {day:%d/%m/%Y}")


def _dials(grandeur: Element) -> Iterator[tuple[Dial, Element]]:
    for calendrier in grandeur.iterchildren("calendrier"):
        name = code(calendrier.findtext("idCalendrier"))
        title = label(calendrier.findtext("libelleCalendrier"))
        for classe in calendrier.iterchildren("classeTemporelle"):
            cadran = code(classe.findtext("codeCadran"))
            libelle = label(classe.findtext("libelleClasseTemporelle"))
            identity = code(classe.findtext("idClasseTemporelle")) or code(libelle)
            grille = _grille(name, cadran)
            yield Dial(grille, name or code(title), identity, cadran, title, libelle), classe
    for total in grandeur.iterchildren("cadranTotalisateur"):
        yield Dial(Grille.TOTALISATEUR.value, code=code(total.findtext("codeCadran"))), total


def _grille(calendrier: str, cadran: str) -> str:
    """IDX_EAS_F2 and FC000050 are the supplier's; IDX_EAS_D1 and DI000001 the distributor's."""
    in_code = _GRID_IN_CODE.fullmatch(cadran)
    letter = in_code[1] if in_code else calendrier[:1]
    return {"F": Grille.FOURNISSEUR, "D": Grille.DISTRIBUTEUR}.get(letter, Grille.INCONNUE).value


def _instants(texts: list[str]) -> Iterator[dt.datetime]:
    moments = list(map(stamps.moment, texts))
    counts, seen = Counter(moments), set()
    for when in moments:
        instants = stamps.candidates(when)
        if len(instants) != 1 and (len(instants), counts[when]) != (2, 2):
            raise AmbiguousHour(when.date())
        yield instants[-1 if when in seen else 0]
        seen.add(when)
