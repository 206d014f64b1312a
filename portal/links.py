"""A record's address. A list asks for dozens, and `reverse` costs more than the rest of a row."""

from functools import cache
from urllib.parse import quote

from django.urls import get_script_prefix, reverse

# Passes for an id and for a PRM.
_ANY_KEY = "98765432109876"


def link(route: str, key: int | str) -> str:
    """`reverse(route, args=[key])`, for a route whose one argument is an id or a PRM."""
    before, after = _around(route, get_script_prefix())
    return f"{before}{quote(str(key))}{after}"


@cache
def _around(route: str, _script_prefix: str) -> tuple[str, str]:
    before, after = reverse(route, args=[_ANY_KEY]).split(_ANY_KEY)
    return before, after
