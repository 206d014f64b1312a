"""What the two kinds of import have to provide."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from points.regles.declaration import Declaration
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.imports.models import Ligne, Lot
from portal.imports.reading.cells import Column

Values = dict[str, Any]


class Kind(ABC):
    """One instance serves one batch of rows, and may keep what it looked up for them."""

    columns: Sequence[Column]
    droits: Sequence[Droit]
    # The operator whose outage makes the import wait, if it calls one.
    operator = ""

    def __init__(self, lot: Lot, user: User) -> None:
        self.lot = lot
        self.user = user

    @abstractmethod
    def mandat(self, values: Values) -> Declaration | None:
        """The authorisation that a row declares, or a `ValidationError`."""

    @abstractmethod
    def review(self, rows: list[tuple[Ligne, Values]]) -> None:
        """Judges well-formed rows against the rules and the database. Saves nothing."""

    @abstractmethod
    def apply(self, ligne: Ligne, values: Values) -> None:
        """Imports a row and saves it. Harmless to repeat after an interruption."""
