"""Checks that a reply answers what was asked, and decodes it. Both versions look alike here."""

from collections.abc import Callable, Iterator

from lxml import etree

from mesures.series import GRANDEURS, Grandeur, Sens, SerieKey, TypeMesure
from mesures.sge import curves, daily, indexes
from mesures.sge.columns import Columns, Samples, code, unit
from mesures.sge.folding import Folded
from mesures.sge.query import Block, Doubt, Query, RefusedReply
from portal.soap import sge, xml
from portal.soap.errors import OperatorError
from portal.soap.xml import Element

RESPONSES = ("consulterMesuresDetailleesResponse", "consulterMesuresDetailleesResponseV3")
METIERS = {"CONS": Sens.SOUTIRAGE, "PROD": Sens.INJECTION}
UNITS = {
    "PA": "W",
    "PRI": "VAr",
    "PRC": "VAr",
    "E": "V",
    "EA": "Wh",
    "ER": "VArh",
    "ERC": "VArh",
    "ERI": "VArh",
}

Reader = Callable[[Element, str], Samples]


def decode_folded(content: bytes, query: Query) -> list[Block] | None:
    """The same as `decode`, and quicker, from the bytes of a curve's reply.

    None leaves the reply to `decode`. So does any error, which is then logged with all of it.
    """
    if query.key.type != TypeMesure.COURBE or not (folded := Folded(content)).stretches:
        return None
    try:
        return decode(sge.accepted(xml.parse_envelope(folded.content)), query, folded.columns)
    except (xml.NotAnEnvelope, OperatorError):
        return None


def decode(response: Element, query: Query, columns: Reader = Columns) -> list[Block]:
    """The series that the response element holds; none when Enedis has nothing."""
    if etree.QName(response).localname not in RESPONSES:
        raise RefusedReply("ce n’est pas une réponse du service de mesures")
    prm = code(response.findtext("pointId"))
    has_data = response.find("grandeur") is not None or response.find("contexte") is not None
    if prm != query.prm and (prm or has_data):
        # The exchange log keeps refused replies, and no authorisation covers this one's values.
        etree.strip_elements(response, "grandeur", "contexte")
        raise RefusedReply("elle concerne un autre point" if prm else "elle ne nomme aucun point")
    if not has_data:
        return []
    _check_kind(response, query.key)
    unread: list[Doubt] = []
    if query.key.type == TypeMesure.INDEX:
        blocks = list(_index_blocks(response, query, unread))
    else:
        blocks = list(_blocks(response, query, unread, columns))
    doubts = [doubt for block in blocks for doubt in block.doubts] + unread
    if doubts and not any(block.count for block in blocks):
        raise RefusedReply(doubts[0].reason)
    if unread:
        blocks[0].doubts += unread
    return blocks


def _check_kind(response: Element, key: SerieKey) -> None:
    if (key.type == TypeMesure.INDEX) != (response.find("contexte") is not None):
        raise RefusedReply("elle porte sur un autre type de mesure")
    etape = code(response.findtext("mesuresCorrigees"))
    if key.type == TypeMesure.COURBE and etape == ("BRUT" if key.corrigees else "BEST"):
        given = "brutes" if key.corrigees else "corrigées"
        raise RefusedReply(f"elle contient des mesures {given}, contrairement à la demande")
    pas = code(response.findtext("pas"))
    if key.type != TypeMesure.COURBE and pas in ("P1D", "P1M") and pas != (key.pas or "P1D"):
        raise RefusedReply("elle n’est pas au pas demandé")


def _blocks(
    response: Element, query: Query, unread: list[Doubt], columns: Reader
) -> Iterator[Block]:
    for key, (unite, factor, grandeur) in _grandeurs(response, query.key, unread).items():
        samples = columns(grandeur, "mesure" if grandeur.find("mesure") is not None else "points")
        block = Block(key, unite)
        if key.type == TypeMesure.COURBE:
            block.runs = curves.read(samples, factor, query, block.doubts)
        else:
            block.values = daily.read(samples, factor, query, block.doubts)
        yield block


def _grandeurs(
    response: Element, asked: SerieKey, unread: list[Doubt]
) -> dict[SerieKey, tuple[str, int, Element]]:
    """A series that comes in several blocks is joined, so that it is checked as a whole."""
    found: dict[SerieKey, tuple[str, int, Element]] = {}
    for grandeur in response.iterchildren("grandeur"):
        if next(grandeur.iterchildren("mesure", "points"), None) is None:
            continue
        if not (identity := _identified(grandeur, asked, unread)):
            continue
        key, unite, factor = identity
        if key not in found:
            found[key] = unite, factor, grandeur
        elif found[key][:2] == (unite, factor):
            found[key][2].extend(list(grandeur.iterchildren("mesure", "points")))
        else:
            raise RefusedReply(f"la grandeur {key.grandeur} y figure dans deux unités")
    return found


def _index_blocks(response: Element, query: Query, unread: list[Doubt]) -> Iterator[Block]:
    blocks: dict[tuple[SerieKey, str], Block] = {}
    for contexte in response.iterchildren("contexte"):
        for grandeur in contexte.iterchildren("grandeur"):
            if identity := _identified(grandeur, query.key, unread):
                key, unite, factor = identity
                block = blocks.setdefault((key, unite), Block(key, unite))
                block.readings += indexes.read(grandeur, contexte, factor, query, block.doubts)
    for block in blocks.values():
        block.readings = indexes.consistent(block.readings, block.doubts)
        yield block


def _identified(
    grandeur: Element, asked: SerieKey, unread: list[Doubt]
) -> tuple[SerieKey, str, int] | None:
    """One grandeur that is not understood does not cost the others of the reply."""
    name, metier, unite = map(grandeur.findtext, ("grandeurPhysique", "grandeurMetier", "unite"))
    try:
        return identify(name, metier, unite, asked)
    except RefusedReply as error:
        unread.append(Doubt(None, error.reason))
        return None


def identify(
    name: str | None, metier: str | None, unite: str | None, asked: SerieKey
) -> tuple[SerieKey, str, int]:
    """The series that a grandeur's heading names, its stored unit, and the factor to that unit."""
    name = code(name)
    if not name and asked.grandeur != Grandeur.TOUT:
        name = asked.grandeur
    # ER may come back as ERC and ERI, and PMA with its phases.
    related = asked.grandeur in (Grandeur.ER, Grandeur.PMA) and name.startswith(asked.grandeur)
    # Code lists are open, so TOUT takes any name but those of another type's grandeurs.
    among_all = name in GRANDEURS[asked.type] or name not in Grandeur.values
    expected = name == asked.grandeur or related or (asked.grandeur == Grandeur.TOUT and among_all)
    if not expected or name == Grandeur.TOUT or not 0 < len(name) <= 8:
        raise RefusedReply(f"elle porte sur une autre grandeur (« {name[:20]} »)")
    if METIERS.get(code(metier), asked.sens) != asked.sens:
        raise RefusedReply("elle porte sur l’autre sens de mesure")
    unite, factor = unit(unite)
    if unite != UNITS.get(name, unite):
        raise RefusedReply(f"unité « {unite} » inattendue pour la grandeur {name}")
    return asked.of(name), unite, factor
