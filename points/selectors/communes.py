"""Finds a commune's INSEE code from what people know of it."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from points.models import Adresse, Commune
from points.regles import adresse
from portal import words

MOST_CHOICES = 40


class Town(NamedTuple):
    code_postal: str
    code_insee: str
    nom: str

    def __str__(self) -> str:
        return f"{self.code_postal} {self.nom}"


@dataclass(frozen=True)
class Located:
    """`head` is the address without its town. Unless `sure`, `towns` are to choose from."""

    head: str
    towns: list[Town]
    sure: bool


def locate(parts: adresse.Parts) -> Located:
    readings = [(parts.head, parts.commune)] if parts.commune else adresse.endings(parts.head)
    keys = [(head, adresse.town_key(town)) for head, town in readings if adresse.postal(town)]
    listed = _listed(parts.code_postal, [key for _, key in keys])
    known = listed or _of_our_points(parts.code_postal)
    for head, key in keys:
        # Paris, Lyon and Marseille are listed by district.
        named = _distinct(town for town, its in known if key in (its, its.rstrip("0123456789 ")))
        if named and (parts.commune or not _ends_a_street(head)):
            return Located(head, named, sure=len(named) == 1)
    if not parts.code_postal:
        return Located(parts.head, [], sure=False)
    towns = _distinct(town for town, _ in known)
    typed = adresse.town_key(parts.commune)
    if close := difflib.get_close_matches(typed, {its for _, its in known}, cutoff=0.85):
        towns = _distinct(town for town, its in known if its in close)
    elif typed and (elsewhere := _listed("", [typed])):
        # The postcode is the likelier mistake, or a CEDEX.
        return Located(parts.head, _distinct([town for town, _ in elsewhere] + towns), sure=False)
    sure = len(towns) == 1 and bool(close or (listed and not typed))
    return Located(parts.head, towns, sure)


def are_loaded() -> bool:
    return Commune.objects.exists()


def _listed(code_postal: str, keys: list[str]) -> list[tuple[Town, str]]:
    if code_postal:
        rows = Commune.objects.filter(code_postal=code_postal)
    else:
        districts = [f"{key} {number:02}" for key in keys for number in range(1, 21)]
        rows = Commune.objects.filter(cle__in=keys + districts)
    ordered = rows.order_by("nom", "code_postal")
    return [(Town(row.code_postal, row.code_insee, row.nom), row.cle) for row in ordered]


def _of_our_points(code_postal: str) -> list[tuple[Town, str]]:
    """Enedis's own codes, for a postcode that the file lacks or before it is loaded."""
    if not code_postal:
        return []
    found = Adresse.objects.filter(mots=words.query(code_postal), code_postal=code_postal)
    rows = found.exclude(commune_code="").values_list("commune_code", "commune_libelle").distinct()
    return [(Town(code_postal, code, name), adresse.town_key(name)) for code, name in rows]


def _ends_a_street(head: str) -> bool:
    """In "route de Nantes", Nantes is not the town."""
    return adresse.postal(head).rpartition(" ")[2] in ("DE", "DU", "DES", "RUE", "AVENUE", "ROUTE")


def _distinct(towns: Iterable[Town]) -> list[Town]:
    return list({town[:2]: town for town in towns}.values())[:MOST_CHOICES]
