"""The JSON of the R6x fluxes, under Enedis's own field names. A CSV is put into the same shape.

Any field may be absent or null, and a number may come as text: the checks say what is wrong.
"""

import functools
import re
import unicodedata
from typing import Any

import msgspec

Scalar = str | int | float | None


class Shape(msgspec.Struct, rename="camel", omit_defaults=True, gc=False):
    """With no cycles, the collector need not walk the millions of these that a file makes."""


class Header(Shape):
    code_flux: Scalar = None
    id_demande: Scalar = None
    mode_publication: Scalar = None


class Echeances(Shape):
    horodate_debut_publication: Scalar = None


class Sample(Shape):
    d: Scalar = None
    v: Scalar = None
    p: Scalar = None
    n: Scalar = None
    tc: Scalar = None
    iv: Scalar = None
    ec: Scalar = None


class Quantite(Shape):
    dbt_mesure: Scalar = None
    fin_mesure: Scalar = None
    quantite: Scalar = None
    code_nature: Scalar = None
    code_statut: Scalar = None
    date_creation: Scalar = None


class Classe(Shape):
    id_classe_temporelle: Scalar = None
    libelle_classe_temporelle: Scalar = None
    code_cadran: Scalar = None
    valeur: list[Sample] | None = None
    quantite: list[Quantite] | None = None


class Calendrier(Shape):
    id_calendrier: Scalar = None
    code_calendrier: Scalar = None
    libelle_calendrier: Scalar = None
    code_grille: Scalar = None
    libelle_grille: Scalar = None
    classe_temporelle: list[Classe] | None = None


class Grandeur(Shape):
    grandeur_metier: Scalar = None
    grandeur_physique: Scalar = None
    unite: Scalar = None
    points: list[Sample] | None = None
    calendrier: list[Calendrier] | None = None
    cadran_totalisateur: Classe | list[Classe] | None = None
    # Enedis gives it once for the point; the rows of a CSV each have their own.
    etape_metier: Scalar = None


class Contexte(Shape):
    etape_metier: Scalar = None
    contexte_releve: Scalar = None
    type_releve: Scalar = None
    motif_releve: Scalar = None
    id_motif_releve: Scalar = None
    grandeur: list[Grandeur] | None = None


class Mesure(Shape):
    """All that a document says of one point, or one of several such entries."""

    id_prm: Scalar = None
    etape_metier: Scalar = None
    pas: Scalar = None
    # Read only to learn how dates are spelt: it may be when Enedis acquired the values.
    periode: Any = None
    grandeur: list[Grandeur] | None = None
    contexte: list[Contexte] | None = None
    # Ours: why the rows of a CSV could not be put into this shape.
    refus: str = msgspec.field(default="", name="_refus")


class Named(Shape):
    """What can still be read of an entry that is not a `Mesure`."""

    id_prm: Scalar = None


class Document(Shape):
    header: Header | None = None
    echeances: Echeances | None = None
    mesures: list[msgspec.Raw] | None = None


def text(value: Scalar) -> str:
    if type(value) is float and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).replace("\0", "").strip()


@functools.lru_cache(maxsize=256)
def keyword(value: Scalar) -> str:
    """One of Enedis's codes, whatever case or punctuation it was saved again with."""
    letters = re.sub(r"\W", "", unicodedata.normalize("NFKC", text(value)[:200])).upper()
    return "" if letters in ("NULL", "NIL") else letters


def columns(samples: list[Sample]) -> dict[str, list[str]]:
    """As the checks read them. Written out, because `attrgetter` takes twice as long."""
    return {
        "d": _texts([each.d for each in samples]),
        "v": _texts([each.v for each in samples]),
        "p": _texts([each.p for each in samples]),
        "n": _texts([each.n for each in samples]),
        "tc": _texts([each.tc for each in samples]),
        "iv": _texts([each.iv for each in samples]),
        "ec": _texts([each.ec for each in samples]),
    }


def _texts(values: list[Any]) -> list[str]:
    if values and values[0] == values[-1] and values.count(values[0]) == len(values):
        return [text(values[0])] * len(values)
    try:
        # The quickest way to learn that they are all text, and that PostgreSQL can store it.
        if "\0" not in "".join(values):
            return values
    except TypeError:
        pass
    return list(map(text, values))
