"""Typed access to a request's fields."""

import datetime as dt
import re
from dataclasses import dataclass
from decimal import Decimal

from portal.sandbox.omega.replies import NAMESPACE
from portal.sandbox.soap import Element


class Malformed(Exception):
    """What a schema would reject: it earns a SOAP fault, not a business message."""


@dataclass(frozen=True)
class Message:
    element: Element

    def all(self, path: str) -> list["Message"]:
        return [Message(each) for each in self.element.iterfind(path, {"": NAMESPACE})]

    def part(self, path: str) -> "Message":
        if found := self.all(path):
            return found[0]
        raise Malformed(f"Élément manquant : {path}")

    def text(self, path: str, pattern: str = ".*", *, required: bool = False) -> str:
        if not required and not self.all(path):
            return ""
        text = (self.part(path).element.text or "").strip()
        if not re.fullmatch(pattern, text, re.DOTALL):
            raise Malformed(f"Valeur incorrecte : {path}")
        return text

    def number(self, path: str) -> Decimal | None:
        text = self.text(path, r"[0-9]+(\.[0-9]+)?")
        return Decimal(text) if text else None

    def date(self, path: str) -> dt.date:
        # Up to 2999, so that adding a year or a few days stays within the calendar.
        text = self.text(path, r"[12][0-9]{3}-[0-9]{2}-[0-9]{2}", required=True)
        try:
            return dt.date.fromisoformat(text)
        except ValueError as error:
            raise Malformed(f"Date inexistante : {path}") from error

    def optional_date(self, path: str) -> dt.date | None:
        return self.date(path) if self.all(path) else None
