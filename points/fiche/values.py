"""The kinds of value in a fiche: how each is read from XML, spread over columns and printed."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from portal.encryption import Secret
from portal.soap import xml
from portal.ui.french import format_day, format_number


class Code(NamedTuple):
    code: str
    libelle: str

    def __str__(self) -> str:
        return self.libelle or self.code


class Quantite(NamedTuple):
    valeur: Decimal
    unite: str

    def __str__(self) -> str:
        return f"{format_number(self.valeur)}\xa0{self.unite}".strip()


@dataclass(frozen=True, eq=False)
class Kind:
    """`read` raises ValueError on nonsense. A missing value is None, whatever its kind."""

    read: Callable[[xml.Element], Any]
    suffixes: tuple[str, ...] = ("",)
    empty: tuple[Any, ...] = (None,)
    from_columns: Callable[..., Any] = lambda value: value
    to_columns: Callable[[Any], tuple[Any, ...]] = lambda value: (value,)


def show(value: Any) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "Oui" if value else "Non"
        case dt.date():
            return format_day(value)
        case dt.time():
            return f"{value.hour}\xa0h\xa0{value:%M}"
    return str(value)


def _text(convert: Callable[[str], Any]) -> Callable[[xml.Element], Any]:
    return lambda element: convert(text) if (text := xml.label(element.text)) else None


def _matching(pattern: str, text: str) -> str:
    if not (found := re.fullmatch(pattern, text, re.ASCII)):
        raise ValueError(text)
    return found[1]


def _boolean(text: str) -> bool:
    return _matching("(true|false|1|0)", text.lower()) in ("true", "1")


def _date(text: str) -> dt.date:
    # An offset says where the day was, not which day.
    return dt.date.fromisoformat(_matching(r"(\d{4}-\d\d-\d\d)(?:[TZ+-].*)?", text))


def _time(text: str) -> dt.time:
    clock = _matching(r"(\d\d:\d\d(?::\d\d)?)(?:[.Z+-].*)?", text)
    return dt.time() if clock == "24:00:00" else dt.time.fromisoformat(clock)


def _code(element: xml.Element) -> Code | None:
    found = Code(element.get("code", "").strip(), xml.label(element.findtext("{*}libelle")))
    return found if any(found) else None


def _quantite(element: xml.Element) -> Quantite | None:
    if not (text := xml.label(element.findtext("{*}valeur"))):
        return None
    valeur = Decimal(_matching(r"([+-]?(?:\d{1,11}(?:\.\d*)?|\.\d+))", text.replace(",", ".")))
    return Quantite(round(valeur, 3), xml.label(element.findtext("{*}unite")))


TEXT = Kind(_text(str), empty=("",))
CODE_ATTRIBUTE = Kind(lambda element: element.get("code", "").strip() or None, empty=("",))
BOOLEAN = Kind(_text(_boolean))
INTEGER = Kind(_text(lambda text: int(_matching(r"([+-]?\d{1,18})", text))))
DATE = Kind(_text(_date))
TIME = Kind(_text(_time))
CODE = Kind(_code, ("_code", "_libelle"), ("", ""), Code, tuple)
QUANTITE = Kind(_quantite, ("_valeur", "_unite"), (None, ""), Quantite, tuple)
SECRET = Kind(_text(Secret.seal))
