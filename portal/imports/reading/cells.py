"""What a column is, and how each kind of cell is understood."""

import datetime as dt
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from django.core.exceptions import ValidationError

from points.regles import titulaire
from portal import identifiers, paris
from portal.imports.reading import limits
from portal.ui import french
from portal.ui.forms import FrenchIntegerField

# A parser adds to the list what it had to repair.
Parser = Callable[[str, list[str]], Any]

EXCEL_EPOCH = dt.date(1899, 12, 30)
_FILLER_WORDS = {"n", "no", "num", "numero", "de", "du", "d", "des", "la", "le", "l", "en"}
_EMPTY = {"n/a", "#n/a", "-", "—", "–", "null", "néant"}
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#{3,}")


def key_of(text: str) -> str:
    """What is left of a header or a choice without case, accents, punctuation and filler words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:200])
    words = re.findall(r"[a-z0-9]+", french.fold(spaced))
    return "".join([word for word in words if word not in _FILLER_WORDS] or words)


def is_empty(typed: str) -> bool:
    return not typed or typed.lower() in _EMPTY


def text(typed: str, notices: list[str]) -> str:
    if "\ufffd" in typed:
        message = (
            f"{french.quoted(typed)} contient un caractère illisible : saisissez-le à nouveau."
        )
        raise ValidationError(message)
    return typed


def day(typed: str, notices: list[str]) -> dt.date:
    if re.fullmatch(r"[2-7][0-9]{4}([.,][0-9]+)?", typed):
        found = EXCEL_EPOCH + dt.timedelta(days=int(typed[:5]))
        notices.append(f"Le nombre {typed} est lu comme la date Excel du {found:%d/%m/%Y}.")
        return found
    return french.parse_date(typed)


def move_in(typed: str, notices: list[str]) -> dt.date:
    """A day as elsewhere, or else a year or a month."""
    try:
        return day(typed, notices)
    except ValidationError:
        return titulaire.lire(typed, paris.today())


DATES = (day, move_in)


def integer(unit: str = "") -> Parser:
    reader = FrenchIntegerField()

    def parse(typed: str, notices: list[str]) -> int | None:
        return reader.to_python(re.sub(rf"(?i)(?<=\d)\s*{unit}$", "", typed))

    return parse


def padded(length: int, clean: Callable[[str], str] = str) -> Parser:
    """For codes made of digits, whose leading zero a spreadsheet drops."""

    def parse(typed: str, notices: list[str]) -> str:
        typed = re.sub(r"^([0-9]+)[.,]0{1,2}$", r"\1", typed)
        exponent = re.fullmatch(r"(?i)([1-9])[.,]([0-9]+)E\+?0?([0-9]{1,2})", typed)
        if exponent and len(exponent[2]) == int(exponent[3]):
            typed = exponent[1] + exponent[2]  # Scientific notation that has kept every digit.
        if re.fullmatch(r"[0-9]{1,3}(,[0-9]{3})+", typed):
            typed = typed.replace(",", "")
        digits = identifiers.compact(typed)
        if digits.isascii() and digits.isdigit() and len(digits) == length - 1:
            notices.append(f"Zéro initial rétabli : {digits} devient 0{digits}.")
            typed = f"0{digits}"
        return clean(typed)

    return parse


def _unrounded(typed: str) -> str:
    if re.fullmatch(r"(?i)[0-9.,]+E\+?[0-9]+", typed):
        message = f"{french.quoted(typed)} est en notation scientifique : des chiffres sont perdus."
        raise ValidationError(message)
    return identifiers.compact(typed)


siret = padded(14, _unrounded)


@dataclass(frozen=True)
class Column:
    key: str
    label: str
    parse: Parser = text
    synonyms: Sequence[str] = ()
    required: bool = False
    help: str = ""
    in_template: bool = True


@dataclass
class Parsed:
    values: dict[str, Any] = field(default_factory=dict)
    errors: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def parse_row(cells: Mapping[str, str], columns: Iterable[Column]) -> Parsed:
    row = Parsed()
    for column in columns:
        typed = cells.get(column.key, "")
        try:
            if len(typed) > limits.MAX_CELL:
                raise ValidationError(f"{limits.MAX_CELL} caractères au plus.")
            if _SPREADSHEET_ERROR.fullmatch(typed):
                raise ValidationError(f"{french.quoted(typed)} est une erreur du tableur.")
            if not is_empty(typed):
                row.values[column.key] = column.parse(typed, row.notices)
            elif column.required:
                raise ValidationError("à renseigner.")
        except ValidationError as error:
            row.errors += [f"{column.label} : {message}" for message in error.messages]
    return row
