"""Which tariff, powers and hours were in force on each day, as far as the point's history tells."""

import datetime as dt
import re
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from django.core.exceptions import ValidationError

from mesures.analyse.contrat import Contrat, contrat_of
from mesures.ledger.entries import Entry
from mesures.periode import DAY
from points.fiche.profil import Poste, Profil, Puissance
from portal.ui.french import parse_number

HOURS, POWER, FORMULA = "heures", "puissance", "formule"
_FIELDS = {
    HOURS: re.compile(r"dispositif_comptage\..*(?:plages?_heures_creuses|periodes_horaires)"),
    POWER: re.compile(r"structure_tarifaire\.(?:puissance_souscrite_max|denivele.*\.puissance)"),
    FORMULA: re.compile(r"structure_tarifaire\.formule_tarifaire_acheminement"),
}
_LAST_KEY = re.compile(r".*\[(.*)\]")
_FORMULA_CODE = re.compile(r"\b(?:BTINF|BTSUP|HTA)[A-Z0-9]+\b")


class Change(NamedTuple):
    """A field had this value when seen on one day, and another on a later one."""

    champ: str
    avant: str
    last_seen: dt.date
    noticed: dt.date


class Epoch(Entry, frozen=True):
    """The contract from `debut` on. `assumed` names what is taken from a later date."""

    debut: dt.date
    profil: Profil
    assumed: tuple[str, ...] = ()

    @property
    def contrat(self) -> Contrat:
        return _contrat_of(self.profil)


_contrat_of = lru_cache(maxsize=512)(contrat_of)


def in_force(epochs: Sequence[Epoch], jour: dt.date) -> Epoch:
    return epochs[bisect_right(epochs, jour, key=lambda each: each.debut) - 1]


def epochs_of(
    today: Profil, changes: Iterable[Change], first_seen: dt.date, dated: dict[str, list[dt.date]]
) -> list[Epoch]:
    """Oldest first, from the beginning of time.

    `dated` has the days on which Enedis says that the power or the formula last changed. Without
    one, a change is known only to lie between two consultations, and the newer value is assumed.
    """
    undone: list[tuple[dt.date, str, Change]] = []
    unknown: list[tuple[dt.date, dt.date, str]] = []
    for change in sorted(changes, key=lambda each: each.noticed, reverse=True):
        kind = next((k for k, field in _FIELDS.items() if field.fullmatch(change.champ)), None)
        if kind is None or not change.avant:
            continue
        last_seen = min(change.last_seen, change.noticed)
        exact = [day for day in dated.get(kind, ()) if last_seen <= day <= change.noticed]
        day = max(exact, default=min(last_seen + DAY, change.noticed))
        undone.append((day, kind, change))
        if not exact:
            unknown.append((day, change.noticed, kind))
        first_seen = min(first_seen, last_seen)
    for kind in _FIELDS:
        # A value has held since Enedis's last date, unless a change was seen after that.
        changed = any(kind == other for _, other, _ in undone)
        since = first_seen if changed else max(dated.get(kind, ()), default=first_seen)
        unknown.append((dt.date.min, since, kind))

    starts = {day for day, *_ in undone} | {day for *days, _ in unknown for day in days}
    epochs: list[Epoch] = []
    for debut in sorted(starts):
        profil = today
        for day, kind, change in undone:
            if debut < day:
                profil = _before(profil, kind, change)
        assumed = tuple(sorted({kind for start, end, kind in unknown if start <= debut < end}))
        if not epochs or (epochs[-1].profil, epochs[-1].assumed) != (profil, assumed):
            epochs.append(Epoch(debut, profil, assumed))
    return epochs


def _before(profil: Profil, kind: str, change: Change) -> Profil:
    """The history keeps values as they were shown, so they are read back from that text."""
    text = change.avant
    key = found[1] if (found := _LAST_KEY.match(change.champ)) else ""
    if kind == FORMULA:
        return replace(profil, formule_tarifaire=_formula(text))
    if kind == HOURS and change.champ.endswith("periodes_horaires"):
        others = tuple(poste for poste in profil.postes_horaires if poste.code != key)
        return replace(profil, postes_horaires=(*others, Poste(key, "", text)))
    if kind == HOURS:
        return replace(profil, heures_creuses=text)
    if not (power := _quantity(text)):
        return profil
    if not key:
        return replace(profil, puissance_souscrite=power[0], puissance_unite=power[1])
    kept = tuple(each for each in profil.puissances if each.code != key)
    return replace(profil, puissances=(*kept, Puissance(key, "", *power)))


def _formula(text: str) -> str:
    """Its code if the text has it, else its label, in which `contrat_of` finds a mobile peak."""
    return found[0] if (found := _FORMULA_CODE.search(text)) else text


def _quantity(text: str) -> tuple[Decimal, str] | None:
    number, _, unit = text.replace("\xa0", " ").rpartition(" ")
    try:
        return parse_number(number), unit
    except (ValidationError, ValueError):
        return None
