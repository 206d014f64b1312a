"""Puts one point's entry through the checks of a call's reply."""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from mesures.facturation import LigneFacturee
from mesures.fichiers import billed, cells, dating, shapes
from mesures.fichiers.dating import ANY_TIME
from mesures.fichiers.publication import FACTURATION, type_of
from mesures.fichiers.shapes import keyword, text
from mesures.samples import Dial
from mesures.series import GRANDEURS, Grille, Pas, SerieKey, TypeMesure
from mesures.sge import curves, daily, indexes, reply
from mesures.sge.columns import code
from mesures.sge.query import Block, Doubt, Query, RefusedReply


@dataclass
class Content:
    blocks: list[Block] = field(default_factory=list)
    lignes: list[LigneFacturee] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)

    @property
    def count(self) -> int:
        return sum(block.count for block in self.blocks) + len(self.lignes)


def read(mesure: shapes.Mesure, flux: str, small: bool | None) -> Content:
    """Raises `RefusedReply` or `UnknownSegment`. `small` is `regles.is_small` of the point."""
    content, type = Content(), type_of(flux)
    nested = type in (FACTURATION, TypeMesure.INDEX)
    if not (mesure.contexte if nested else mesure.grandeur):
        if mesure.contexte or mesure.grandeur:
            raise RefusedReply("ses mesures ne sont pas celles du flux annoncé")
    elif type == FACTURATION:
        content.lignes = billed.read(mesure, content.doubts)
    elif type == TypeMesure.INDEX:
        content.blocks = _indexes(mesure, content.doubts)
    else:
        for key, (unite, factor, samples) in _series(mesure, type, content.doubts).items():
            _respell(samples, flux, mesure)
            block, columns = Block(key, unite), shapes.columns(samples)
            if type == TypeMesure.COURBE:
                query = dating.query(key, columns["d"], columns["p"], flux, small)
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
    heading = grandeur.grandeur_physique, grandeur.grandeur_metier, grandeur.unite
    try:
        return _identified(type, *heading, **variant)
    except RefusedReply as error:
        doubts.append(Doubt(None, error.reason))
        return None


@functools.lru_cache(maxsize=256)
def _identified(
    type: str, name: shapes.Scalar, metier: shapes.Scalar, unite: shapes.Scalar, **variant: Any
) -> tuple[SerieKey, str, int]:
    name, metier = keyword(name), keyword(metier)
    # A call knows which direction it asked for; a file has only this to say it.
    if metier not in reply.METIERS:
        raise RefusedReply(f"sa grandeur métier « {metier[:20]} » n’est ni CONS ni PROD")
    sens = reply.METIERS[metier].value
    asked = SerieKey(type, "TOUT" if name else GRANDEURS[type][0], sens, **variant)
    return reply.identify(name, metier, text(unite), asked)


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
                    dial,
                    shapes.columns(samples),
                    circumstances,
                    factor,
                    Query("", key, ANY_TIME),
                    doubts,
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
