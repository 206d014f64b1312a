"""Enedis's quality codes: what they mean, and how a run of samples stores them."""

import functools
from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import quote, unquote

NATURES = {
    "B": "Brute",
    "C": "Corrigée",
    "R": "Réelle",
    "H": "Reconstituée",
    "P": "Reconstituée, avec coupure secteur",
    "D": "Saisie par Enedis",
    "S": "Coupure secteur",
    "T": "Coupure secteur courte",
    "F": "Début de coupure secteur",
    "G": "Fin de coupure secteur",
    "E": "Estimée",
}
VRAISEMBLANCES = {"1": "valeur douteuse"}
ETATS = {
    "1": "coupure",
    "5": "retour du courant",
    "6": "horloge corrigée",
    "8": "compteur désynchronisé",
}
ANOMALIES_INDEX = {
    1: "index incohérent",
    2: "index décroissant",
    4: "index au-delà du maximum",
    8: "un cadran inactif a avancé",
}


class Qualite(NamedTuple):
    """A sample's nature, gap filling, plausibility and meter state. Empty when not sent."""

    n: str = ""
    tc: str = ""
    iv: str = ""
    ec: str = ""

    @property
    def est_normale(self) -> bool:
        return self.n in ("", "B", "R") and not self.tc and {self.iv, self.ec} <= {"", "0"}

    @property
    def libelle(self) -> str:
        parts = [NATURES.get(self.n, f"Nature {self.n}") if self.n else ""]
        if self.tc:
            parts.append(f"complétée ({self.tc})")
        parts.append(VRAISEMBLANCES.get(self.iv, ""))
        if self.ec not in ("", "0"):
            parts.append(ETATS.get(self.ec, f"état du compteur {self.ec}"))
        return ", ".join(filter(None, parts))


def anomalies_index(iv: int | None) -> list[str]:
    """On an index, `iv` is a bit mask."""
    return [label for bit, label in ANOMALIES_INDEX.items() if (iv or 0) & bit]


def pack(qualites: Sequence[Qualite]) -> tuple[str, bytes]:
    """The distinct codes as text, and a byte a sample to pick from them unless there is one."""
    if qualites and qualites.count(qualites[0]) == len(qualites):
        return _text(qualites[0]), b""
    palette = {qualite: rank for rank, qualite in enumerate(dict.fromkeys(qualites))}
    text = ";".join(map(_text, palette))
    return text, bytes(map(palette.__getitem__, qualites))


def unpack(text: str, ranks: bytes | memoryview, count: int) -> list[Qualite]:
    palette = _palette(text)
    return [palette[rank] for rank in bytes(ranks)] if ranks else [palette[0]] * count


@functools.lru_cache(maxsize=256)
def _text(qualite: Qualite) -> str:
    return ",".join(quote(code) for code in qualite).rstrip(",")


@functools.lru_cache(maxsize=256)
def _palette(text: str) -> tuple[Qualite, ...]:
    return tuple(Qualite(*map(unquote, each.split(","))) for each in text.split(";"))
