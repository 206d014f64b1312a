"""What a document says of itself: its flux, the order that it answers, and its date."""

import datetime as dt
import re
from dataclasses import dataclass

from mesures.fichiers import shapes
from mesures.fichiers.errors import UnknownFlux
from mesures.fichiers.text import printable
from portal.paris import PARIS

# The `TypeMesure` of each flux. Billed periods have none.
FACTURATION = "FACTURATION"
TYPES = {"R63": "COURBE", "R64": "INDEX", "R65": "ENERGIE", "R66": "PMAX", "R67": FACTURATION}
RECURRING_MODES = ("Q", "H", "M")

_FLUX = re.compile(r"R6[3-7][AB]?")
_NAME = re.compile(r"_R6[3-7][AB]?_(?P<mode>[PQHM])_[A-Z]+_(?P<demande>[A-Z0-9]+)_")
_DATED = re.compile(r"(?:_(?P<sequence>[0-9]{1,6}))?_(?P<stamp>20[0-9]{12})(?![0-9])")


@dataclass
class Publication:
    """Filled in while its document is read, since a JSON's header may come last."""

    flux: str = ""
    mode: str = ""
    demande: str = ""
    # Ranks the publications: the sequence number counts as microseconds.
    publie_le: dt.datetime | None = None

    @classmethod
    def named(cls, names: tuple[str, ...]) -> "Publication":
        """From Enedis's file names, the innermost first. They never decide the flux."""
        publication = cls()
        for name in map(str.upper, names):
            if found := _NAME.search(name):
                publication.mode, publication.demande = found["mode"], found["demande"][:40]
            if (found := _DATED.search(name)) and (stamp := _instant(found["stamp"])):
                publication.publie_le = stamp.replace(microsecond=int(found["sequence"] or 0))
        return publication

    def read(self, document: shapes.Document) -> None:
        if header := document.header:
            flux = shapes.text(header.code_flux).upper()
            if not _FLUX.fullmatch(flux):
                raise UnknownFlux(f"« {printable(flux, 20)} »" if flux else "codeFlux est absent")
            self.flux = flux
            self.mode = shapes.text(header.mode_publication).upper()[:1] or self.mode
            self.demande = shapes.text(header.id_demande).upper()[:40] or self.demande
        if document.echeances and not self.publie_le:
            self.publie_le = _instant(shapes.text(document.echeances.horodate_debut_publication))


def type_of(flux: str) -> str:
    return TYPES[flux[:3]]


def _instant(stamp: str) -> dt.datetime | None:
    try:
        wall = dt.datetime.fromisoformat(f"{stamp[:8]}T{stamp[8:]}" if stamp.isdigit() else stamp)
        return (wall if wall.tzinfo else wall.replace(tzinfo=PARIS)).astimezone(dt.UTC)
    except (ValueError, OverflowError):
        return None
