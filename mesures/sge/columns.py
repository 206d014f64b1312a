"""Reads the samples of a reply a field at a time, which is far quicker than a sample at a time."""

from collections.abc import Callable
from decimal import Decimal
from functools import cache
from typing import Any, Protocol, cast

from lxml import etree

from mesures.qualite import Qualite
from mesures.sge.query import Doubt, RefusedReply
from portal.soap.xml import Element

FIELDS = ("d", "v", "p", *Qualite._fields)
NILS = {"", "null", "nil"}
BASE_UNITS = {unit.lower(): unit for unit in ("W", "VAr", "V", "Wh", "VArh", "VA")}
INT4, INT8 = 2**31, 2**63


class Samples(Protocol):
    """One list of texts for each of Enedis's `FIELDS`."""

    def __getitem__(self, field: str, /) -> list[str]: ...


class Columns:
    """The `row` children of an element, as one list of texts for each of their fields."""

    def __init__(self, parent: Element, row: str) -> None:
        self.parent, self.row = parent, row
        self.length = int(_xpath(f"count({row})")(parent))

    def __getitem__(self, field: str) -> list[str]:
        # XPath gives the texts without making a Python object of each element.
        present = next(self.parent.iter(field), None) is not None
        texts = _xpath(f"{self.row}/{field}[1]/text()[1]")(self.parent) if present else []
        if len(texts) == self.length:
            return texts
        if not texts:
            return [""] * self.length
        return [row.findtext(field) or "" for row in self.parent.iterchildren(self.row)]


@cache
def _xpath(path: str) -> Callable[[Element], Any]:
    return etree.XPath(path, smart_strings=False)


def code(text: str | None) -> str:
    trimmed = (text or "").strip()
    return "" if trimmed.lower() in NILS else trimmed[:200]


def unit(text: str | None) -> tuple[str, int]:
    """The unit to store, and what to multiply values by: kWh are stored as Wh."""
    given = code(text)
    if base := BASE_UNITS.get(given.lower()):
        return base, 1
    if given[:1] in ("k", "K") and (base := BASE_UNITS.get(given[1:].lower())):
        return base, 1000
    return given[:10], 1


def numbers(
    texts: list[str], factor: int = 1, limit: int = INT8, doubts: list[Doubt] | None = None
) -> list[int | None]:
    """A text that is no whole number refuses the reply, or with `doubts` is noted there and nil."""
    if factor == 1:
        try:
            whole = list(map(int, texts))
        except ValueError:
            pass
        else:
            if -limit <= min(whole, default=0) and max(whole, default=0) < limit:
                return cast(list[int | None], whole)
    found: list[int | None] = []
    for text in texts:
        try:
            found.append(_number(text, factor, limit))
        except RefusedReply as error:
            if doubts is None:
                raise
            doubts.append(Doubt(None, error.reason))
            found.append(None)
    return found


def quantities(texts: list[str], factor: int, limit: int, doubts: list[Doubt]) -> list[int | None]:
    """`numbers` for what a meter counts in one direction, which is never negative."""
    found = numbers(texts, factor, limit, doubts)
    if "-" not in "".join(texts):
        return found
    doubts += [Doubt(None, "une valeur est négative") for each in found if each and each < 0]
    return [None if each and each < 0 else each for each in found]


def _number(text: str, factor: int, limit: int) -> int | None:
    if not (given := code(text)):
        return None
    try:
        value = Decimal(given) * factor
        if -limit <= value < limit and value == value.to_integral_value():
            return int(value)
    except ArithmeticError:
        pass
    raise RefusedReply("une valeur n’est pas un nombre entier admissible")
