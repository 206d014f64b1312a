"""What describes a service to the homologation command, and the parsers of its columns."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from django.core.exceptions import ValidationError

from points.models import Autorisation
from portal import paris
from portal.accounts.models import User
from portal.imports.reading import cells
from portal.imports.reading.cells import Column
from portal.ui import french

SUCCESS, COMPLETE, PARTIAL, REFUSED = "succès", "complet", "partiel", "refus"

Row = dict[str, Any]
Parser = Callable[[str, list[str]], Any]


class NotSent(Exception):
    """The portal, as it is set up, cannot make this very request."""


@dataclass(frozen=True)
class Service:
    """`columns` are those that it understands, besides the ones common to all cases.

    `prepare` turns a row into a request, or raises a `ValidationError`. `send` takes the PRM, that
    request, the user and the authorisation, and gives the outcome and a detail for the report.
    """

    label: Callable[[], str]
    send: Callable[[str, Any, User, Autorisation | None], tuple[str, str]]
    columns: Sequence[Column] = ()
    prepare: Callable[[Row], Any] = lambda row: None
    describe: Callable[[Any], str] = lambda request: ""
    needs_prm: bool = True
    needs_contract: bool = False


def yes_or_no(typed: str, notices: list[str]) -> bool:
    answers = {"oui": True, "vrai": True, "1": True, "non": False, "faux": False, "0": False}
    if typed.lower() not in answers:
        raise ValidationError("écrivez oui ou non.")
    return answers[typed.lower()]


def code(typed: str, notices: list[str]) -> str:
    return re.sub(r"[\s-]+", "_", french.fold(typed).upper())


def one_of(codes: Sequence[str]) -> Parser:
    def parse(typed: str, notices: list[str]) -> str:
        if (found := code(typed, notices)) not in codes:
            raise ValidationError(f"écrivez {', '.join(codes)}, ou rien.")
        return found

    return parse


def day(typed: str, notices: list[str]) -> dt.date:
    if relative := re.fullmatch(r"J([-+][0-9]{1,4})?", typed.upper().replace(" ", "")):
        return paris.today() + dt.timedelta(days=int(relative[1] or 0))
    return cells.day(typed, notices)
