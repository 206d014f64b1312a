"""Reads a nested request as strictly as its schema: names, order, counts and values."""

import datetime as dt
import re
from collections.abc import Mapping
from typing import Any

from portal.sandbox.sge.codes import Refused
from portal.sandbox.soap import Element

# Each child's name gives a pattern or another shape. `name?` is optional, `name+` repeats.
Shape = Mapping[str, "str | Shape"]

BOOLEAN = "true|false|1|0"
DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}(Z|[+-][0-9]{2}:[0-9]{2})?"
PRM = "[0-9]{14}"
LOGIN = r"\S+@\S+\.\w+"
SHORT_TEXT = ".{1,15}"
TEXT = ".{1,255}"


def read(payload: Element | None, namespace: str, name: str, shape: Shape) -> dict[str, Any]:
    """The request as dicts, lists and strings. What is optional and absent has no key."""
    if payload is None or payload.tag != f"{{{namespace}}}{name}":
        raise Refused("SGT562", f"Élément attendu : {{{namespace}}}{name}")
    return _children(payload, shape)


def true(text: str | None) -> bool:
    return text in ("true", "1")


def date(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text[:10])
    except ValueError as error:
        raise Refused("SGT562", "Date inexistante") from error


def _children(parent: Element, shape: Shape) -> dict[str, Any]:
    left, found = list(parent), {}
    for entry, content in shape.items():
        name, values = entry.rstrip("?+"), list[Any]()
        while left and left[0].tag == name and (entry.endswith("+") or not values):
            values.append(_value(left.pop(0), content))
        if values:
            found[name] = values if entry.endswith("+") else values[0]
        elif not entry.endswith("?"):
            raise Refused("SGT562", f"Élément attendu : {name}")
    if left:
        raise Refused("SGT562", f"Élément inattendu : {left[0].tag!s}")
    return found


def _value(element: Element, content: "str | Shape") -> Any:
    if not isinstance(content, str):
        return _children(element, content)
    if len(element) or not re.fullmatch(content, element.text or ""):
        raise Refused("SGT562", f"Valeur incorrecte : {element.tag!s}")
    return element.text
