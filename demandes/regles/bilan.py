"""The rules' inputs, and their findings: errors and warnings."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

# A CHF's fields by name. One that is missing, None or "" has not been given.
Valeurs = Mapping[str, Any]


@dataclass(frozen=True)
class Constat:
    champ: str
    code: str
    message: str

    def as_dict(self) -> dict[str, str]:
        return {"champ": self.champ, "code": self.code, "message": self.message}


class Erreur(Constat):
    """Blocks sending."""


class Avertissement(Constat):
    """Asks for confirmation."""


@dataclass(frozen=True)
class Bilan:
    erreurs: list[Constat]
    avertissements: list[Constat]

    @classmethod
    def of(cls, constats: Iterable[Constat]) -> "Bilan":
        found = list(constats)
        return cls(
            [each for each in found if isinstance(each, Erreur)],
            [each for each in found if isinstance(each, Avertissement)],
        )


@dataclass(frozen=True)
class Tranche:
    """A tariff's line of Annex B. Bounds are inclusive; None is no bound."""

    min_kwh: int
    alerte_kwh: int | None
    max_kwh: int | None
    frequences: Mapping[str, str]


@dataclass(frozen=True)
class Recevabilite:
    """What OMEGA said of the PCE, and on which day."""

    le: dt.date
    prestations: tuple[str, ...] = ()
    telereleve_ancienne: bool = False
    mhs_demandee_le: dt.date | None = None
    mhs_programmee_le: dt.date | None = None


@dataclass(frozen=True)
class Contexte:
    today: dt.date
    tranches: Mapping[str, Tranche]
    plages: Mapping[str, str] = field(default_factory=dict)
    cads: tuple[str, ...] = ()
    fournisseur_historique: bool = False
    preavis_min_jours: int = 0
    preavis_max_jours: int = 0
    recevabilite: Recevabilite | None = None


def donne(chf: Valeurs, champ: str) -> bool:
    """Whether the field was filled in. Zero counts as filled in."""
    return chf.get(champ) not in (None, "", [])
