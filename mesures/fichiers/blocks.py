"""Puts one point's entry through the checks of a call's reply."""

import contextlib
import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

from mesures.facturation import Ligne
from mesures.fichiers import billed, cells, shapes
from mesures.fichiers.publication import FACTURATION, type_of
from mesures.fichiers.shapes import keyword, text
from mesures.periode import DAY, Periode
from mesures.samples import Dial
from mesures.series import GRANDEURS, Grille, Pas, SerieKey, TypeMesure
from mesures.sge import curves, daily, indexes, reply, stamps
from mesures.sge.columns import code
from mesures.sge.query import Block, Doubt, Query, RefusedReply

# A file's `periode` may say when Enedis acquired its values, and so bounds nothing.
ANY_TIME = Periode(dt.date(1991, 1, 1), dt.date(2199, 1, 1))
_AT_END_BY_FLUX = {"R63A": False, "R63B": True}


class UnknownSegment(Exception):
    """Neither the point nor the file tells which end of a step the curve's stamps mark."""


@dataclass
class Content:
    blocks: list[Block] = field(default_factory=list)
    lignes: list[Ligne] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)

    @property
    def count(self) -> int:
        return sum(block.count for block in self.blocks) + len(self.lignes)


class Columns:
    """Samples as the checks read them: one list of texts for each field."""

    def __init__(self, samples: list[shapes.Sample]) -> None:
        self.samples = samples

    def __getitem__(self, name: str) -> list[str]:
        values: list[Any] = list(map(attrgetter(name), self.samples))
        if values and values[0] == values[-1] and values.count(values[0]) == len(values):
            return [text(values[0])] * len(values)
        try:
            # The quickest way to learn that they are all text, and that PostgreSQL can store it.
            if "\0" not in "".join(values):
                return values
        except TypeError:
            pass
        return list(map(text, values))


def read(mesure: shapes.Mesure, flux: str, small: bool | None) -> Content:
    """Raises `RefusedReply` or `UnknownSegment`. `small` is `regles.is_small` of the point."""
    content, type = Content(), type_of(flux)
    nested = type in (FACTURATION, TypeMesure.INDEX)
    if not (mesure.contexte if nested else mesure.grandeur):
        if mesure.contexte or mesure.grandeur:
            raise RefusedReply("ses mesures ne sont pas celles du flux annoncé")
    elif type == FACTURATION:
        content.lignes = list(billed.read(mesure, content.doubts))
    elif type == TypeMesure.INDEX:
        content.blocks = _indexes(mesure, content.doubts)
    else:
        for key, (unite, factor, samples) in _series(mesure, type, content.doubts).items():
            _respell(samples, flux, mesure)
            block, columns = Block(key, unite), Columns(samples)
            if type == TypeMesure.COURBE:
                query = _curve_query(key, samples, flux, small)
                block.runs = curves.read(columns, factor, query, content.doubts)
            else:
                block.values = daily.read(columns, factor, Query("", key, ANY_TIME), content.doubts)
            content.blocks.append(block)
    if content.doubts and not content.count:
        raise RefusedReply(content.doubts[0].reason)
    return content


def size(mesure: shapes.Mesure) -> int:
    """How many values an entry holds, unchecked."""
    nested = [each for contexte in mesure.contexte or [] for each in contexte.grandeur or []]
    count = 0
    for grandeur in [*(mesure.grandeur or []), *nested]:
        count += len(grandeur.points or [])
        for _, classe in _dials(grandeur):
            count += len(classe.valeur or []) + len(classe.quantite or [])
    return count


def _respell(samples: list[shapes.Sample], flux: str, mesure: shapes.Mesure) -> None:
    """For a JSON whose dates another tool has rewritten. The checks name any that stay wrong."""
    if samples and text(samples[0].d)[4:5] != "-":
        with contextlib.suppress(cells.BadCell):
            bounds = map(str, mesure.periode.values()) if isinstance(mesure.periode, dict) else ()
            dates = cells.stamps([text(sample.d) for sample in samples], flux, bounds)
            for sample, date in zip(samples, dates, strict=True):
                sample.d = date


def _identify(
    grandeur: shapes.Grandeur, type: str, doubts: list[Doubt], **variant: Any
) -> tuple[SerieKey, str, int] | None:
    """One grandeur that is not understood does not cost the point's others."""
    name, metier = keyword(grandeur.grandeur_physique), keyword(grandeur.grandeur_metier)
    # A call knows which direction it asked for; a file has only this to say it.
    if metier not in reply.METIERS:
        doubts.append(Doubt(None, f"sa grandeur métier « {metier[:20]} » n’est ni CONS ni PROD"))
        return None
    asked = SerieKey(
        type, "TOUT" if name else GRANDEURS[type][0], reply.METIERS[metier].value, **variant
    )
    try:
        return reply.identify(name, metier, text(grandeur.unite), asked)
    except RefusedReply as error:
        doubts.append(Doubt(None, error.reason))
        return None


def _series(
    mesure: shapes.Mesure, type: str, doubts: list[Doubt]
) -> dict[SerieKey, tuple[str, int, list[shapes.Sample]]]:
    """A series that comes in several blocks is joined, so that it is checked as a whole."""
    found: dict[SerieKey, tuple[str, int, list[shapes.Sample]]] = {}
    for grandeur in mesure.grandeur or []:
        if not grandeur.points:
            continue
        if not (identity := _identify(grandeur, type, doubts, **_variant(mesure, grandeur, type))):
            continue
        key, unite, factor = identity
        if key not in found:
            found[key] = unite, factor, grandeur.points
        elif found[key][:2] == (unite, factor):
            found[key] = unite, factor, found[key][2] + grandeur.points
        else:
            raise RefusedReply(f"la grandeur {key.grandeur} y figure dans deux unités")
    return found


def _variant(mesure: shapes.Mesure, grandeur: shapes.Grandeur, type: str) -> dict[str, Any]:
    if type == TypeMesure.COURBE:
        return {"corrigees": keyword(grandeur.etape_metier or mesure.etape_metier) == "BEST"}
    pas = keyword(mesure.pas) or Pas.P1D.value
    if pas not in (Pas.values if type == TypeMesure.PMAX else [Pas.P1D]):
        raise RefusedReply(f"son pas « {pas[:20]} » n’est pas celui de ce flux")
    return {"pas": pas} if type == TypeMesure.PMAX else {}


def _curve_query(
    key: SerieKey, samples: list[shapes.Sample], flux: str, small: bool | None
) -> Query:
    told = _AT_END_BY_FLUX.get(flux, False if key.corrigees else None)
    if told is not None and small not in (None, told):
        raise RefusedReply("ce flux n’est pas celui de ce type de point : actualisez le point")
    first, last = text(samples[0].d), text(samples[-1].d)
    shown = _end_shown(first, last, text(samples[0].p), text(samples[-1].p))
    at_end = next((each for each in (told, small, shown) if each is not None), None)
    if at_end is None:
        raise UnknownSegment
    if shown is not None and shown != at_end and told is None and len(samples) >= 23:
        raise RefusedReply("ses horodatages sont décalés d’un pas pour ce type de point")
    return Query("", key, _whole_days(first, last, samples, at_end) or ANY_TIME, at_end)


def _end_shown(first: str, last: str, first_step: str, last_step: str) -> bool | None:
    """Whole days stamped at the end run from 00:30 to 00:00; at the start, from 00:00 to 23:30."""
    opening, closing = first[11:16], last[11:16]
    if closing == "00:00" and opening == _time_of_day(first_step, 1):
        return True
    return False if opening == "00:00" and closing == _time_of_day(last_step, -1) else None


def _time_of_day(step: str, sign: int) -> str:
    minutes = 60 if step == "PT1H" else int(step[2:-1]) if step[2:-1].isdecimal() else 0
    return "{:02}:{:02}".format(*divmod(sign * minutes % 1440, 60)) if minutes else "?"


def _whole_days(
    first: str, last: str, samples: list[shapes.Sample], at_end: bool
) -> Periode | None:
    """Those that the samples fill exactly, if any: the checks then take their quick way."""
    try:
        debut, fin = dt.date.fromisoformat(first[:10]), dt.date.fromisoformat(last[:10])
    except ValueError:
        return None
    if not (debut in ANY_TIME and fin in ANY_TIME):
        return None
    periode = Periode(debut, fin if at_end else fin + DAY)
    pas = 1440 * len(periode) // len(samples)
    dates: list[Any] = [sample.d for sample in samples]
    return periode if 0 < pas <= 60 and stamps.are_whole_days(dates, periode, pas, at_end) else None


def _indexes(mesure: shapes.Mesure, doubts: list[Doubt]) -> list[Block]:
    blocks: dict[SerieKey, Block] = {}
    for contexte in mesure.contexte or []:
        codes = (contexte.contexte_releve, contexte.type_releve, contexte.motif_releve)
        circumstances = [keyword(each) for each in (*codes, contexte.etape_metier)]
        for grandeur in contexte.grandeur or []:
            if not (identity := _identify(grandeur, TypeMesure.INDEX.value, doubts)):
                continue
            key, unite, factor = identity
            block = blocks.setdefault(key, Block(key, unite))
            if block.unite != unite:
                raise RefusedReply(f"la grandeur {key.grandeur} y figure dans deux unités")
            dials = [(_dial(*each), each[1].valeur or []) for each in _dials(grandeur)]
            for dial, samples in dials:
                if not (dial.classe or dial.code) and [d for d, _ in dials].count(dial) > 1:
                    doubts += [Doubt(None, "des cadrans sans nom ne se distinguent pas")] * len(
                        samples
                    )
                    continue
                _respell(samples, "R64", mesure)
                block.readings += indexes.readings(
                    dial, Columns(samples), circumstances, factor, Query("", key, ANY_TIME), doubts
                )
    for block in blocks.values():
        block.readings = indexes.consistent(block.readings, doubts)
    return list(blocks.values())


def _dials(grandeur: shapes.Grandeur) -> Iterator[tuple[shapes.Calendrier | None, shapes.Classe]]:
    for calendrier in grandeur.calendrier or []:
        for classe in calendrier.classe_temporelle or []:
            yield calendrier, classe
    totals = grandeur.cadran_totalisateur or []
    for total in totals if isinstance(totals, list) else [totals]:
        yield None, total


def _dial(calendrier: shapes.Calendrier | None, classe: shapes.Classe) -> Dial:
    if calendrier is None:
        return Dial(Grille.TOTALISATEUR.value, code=code(text(classe.code_cadran)))
    dial = indexes.dial(
        text(calendrier.id_calendrier or calendrier.code_calendrier),
        code(text(calendrier.libelle_calendrier)),
        text(classe.id_classe_temporelle),
        code(text(classe.libelle_classe_temporelle)),
        text(classe.code_cadran),
    )
    return (
        dial._replace(grille=billed.grille(calendrier)) if dial.grille == Grille.INCONNUE else dial
    )
