"""The days that a collection did not bring, and why."""

import datetime as dt
from typing import NamedTuple

from django.db import models

from mesures.periode import Periode


class Motif(models.TextChoices):
    VIDE = "vide", "Aucune mesure chez Enedis"
    INCOMPLET = "incomplet", "Mesures incomplètes chez Enedis"
    HORS_PERIODE = "hors_periode", "Période non accessible"
    REFUS = "refus", "Refus d’Enedis"
    REPONSE_REFUSEE = "reponse_refusee", "Réponse inexploitable"
    INDISPONIBLE = "indisponible", "Enedis n’a pas répondu"
    SANS_AUTORISATION = "sans_autorisation", "Autorisation manquante"
    INTERROMPU = "interrompu", "Collecte interrompue"


class Lacune(NamedTuple):
    debut: dt.date
    fin: dt.date
    motif: str
    code: str = ""
    message: str = ""

    @property
    def periode(self) -> Periode:
        return Periode(self.debut, self.fin)

    @property
    def libelle(self) -> str:
        return str(Motif(self.motif).label)

    @property
    def est_echec(self) -> bool:
        """Days that Enedis simply does not have are no failure of the collection."""
        return self.motif not in (Motif.VIDE, Motif.INCOMPLET)


class Cause(NamedTuple):
    """The periods that are missing for one reason, newest first."""

    lacune: Lacune
    periodes: list[Periode]

    @property
    def jours(self) -> int:
        return sum(map(len, self.periodes))


def by_cause(lacunes: list[Lacune]) -> list[Cause]:
    causes: dict[tuple[str, str], Cause] = {}
    for lacune in lacunes:
        cause = causes.setdefault((lacune.motif, lacune.code), Cause(lacune, []))
        cause.periodes.append(lacune.periode)
    return list(causes.values())


def load(stored: list[list[str]]) -> list[Lacune]:
    return [
        Lacune(dt.date.fromisoformat(debut), dt.date.fromisoformat(fin), *cause)
        for debut, fin, *cause in stored
    ]


def add(stored: list[list[str]], lacune: Lacune) -> list[list[str]]:
    """Newest first, with neighbours of one cause joined."""
    rows = [*stored, [lacune.debut.isoformat(), lacune.fin.isoformat(), *lacune[2:]]]
    joined: list[list[str]] = []
    for debut, fin, *cause in sorted(rows, reverse=True):
        if joined and joined[-1][0] == fin and joined[-1][2:] == cause:
            fin = joined.pop()[1]
        joined.append([debut, fin, *cause])
    return joined
