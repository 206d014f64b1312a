"""The requests that OMEGA knows, in memory or in a file."""

import datetime as dt
import json
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any

_FIRST_NUMBER = 40_000_001


class Statut(StrEnum):
    PCE_INCONNU = "Demande impossible – PCE inconnu"
    NON_VALIDEE = "Demande non validée"
    ATTENTE_RDV = "en attente de RDV"
    RDV_PROGRAMME = "RDV programmé"
    EN_COURS = "en cours de réalisation"
    ABANDONNEE = "abandonnée"


@dataclass
class Demande:
    numero: str
    pce: str
    statut: Statut
    date: dt.date  # the last one sent
    first_date: dt.date
    page_after: dt.date
    plage: str = ""
    reference: str = ""
    offered: list[str] = field(default_factory=list)  # "date plage" of what may be accepted
    lost_a_slot: bool = False

    @property
    def created(self) -> bool:
        """By step 2, as opposed to the trace that a refused step 1 leaves."""
        return self.statut not in (Statut.PCE_INCONNU, Statut.NON_VALIDEE)


class UnusableState(Exception):
    pass


class Store:
    def __init__(self, file: Path | None) -> None:
        self.demandes: dict[str, Demande] = {}
        self.attempted: set[str] = set()
        self._file = file
        try:
            if file and file.exists():
                self._load(json.loads(file.read_text(encoding="utf-8")))
            self.save()
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise UnusableState(f"Fichier d’état inutilisable ({file}) : {error}") from error

    def add(self, pce: str, statut: Statut, date: dt.date, reference: str = "") -> Demande:
        numero = str(_FIRST_NUMBER + len(self.demandes))
        self.demandes[numero] = Demande(numero, pce, statut, date, date, date, reference=reference)
        return self.demandes[numero]

    def save(self) -> None:
        if self._file is None:
            return
        rows = [vars(each) for each in self.demandes.values()]
        state = {"demandes": rows, "attempted": sorted(self.attempted)}
        draft = self._file.with_name(f"{self._file.name}.new")
        draft.write_text(json.dumps(state, default=str), encoding="utf-8")
        draft.replace(self._file)

    def _load(self, state: dict[str, Any]) -> None:
        self.attempted = set(state["attempted"])
        for row in state["demandes"]:
            for name in ("date", "first_date", "page_after"):
                row[name] = dt.date.fromisoformat(row[name])
            self.demandes[row["numero"]] = Demande(**row | {"statut": Statut(row["statut"])})
