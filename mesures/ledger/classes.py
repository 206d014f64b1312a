"""Reads time classes from the names of dials and of billed lines."""

from collections.abc import Iterable
from functools import lru_cache

from mesures.analyse.classes import canonical
from mesures.analyse.index import est_creuse
from mesures.ledger.entries import NETWORK_CLASSES, Split

_NETWORK_SYNONYMS = {"PM": "P"}


def split_of(source: str, counts: Iterable[tuple[str, str, int]]) -> Split | None:
    """From `(code, label, energy)`. A class that counted nothing needs no known name."""
    parts: dict[bool | None, int] = {True: 0, False: 0, None: 0}
    reseau = dict.fromkeys(NETWORK_CLASSES, 0)
    named = False
    for code, libelle, integrale in counts:
        creuse, network = _meaning(code, libelle)
        named |= creuse is not None
        parts[creuse] += integrale
        if network in reseau:
            reseau[network] += integrale
    if not named or min(parts.values()) < 0 or (parts[None] and not parts[True] + parts[False]):
        return None
    placed = any(reseau.values()) and sum(reseau.values()) == sum(parts.values())
    by_class = tuple(reseau.values()) if placed and min(reseau.values()) >= 0 else None
    return Split(source, parts[False], parts[True], by_class, parts[None])


@lru_cache(maxsize=1024)
def _meaning(code: str, libelle: str) -> tuple[bool | None, str]:
    network = canonical(code)
    return est_creuse(code, libelle), _NETWORK_SYNONYMS.get(network, network)
