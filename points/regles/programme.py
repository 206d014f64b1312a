"""Reads off-peak hours that depend on the season or on the day of the week."""

import re
from dataclasses import dataclass
from itertools import groupby, product
from typing import NamedTuple

from django.utils.dates import MONTHS, WEEKDAYS

from points.regles import horaires
from points.regles.horaires import Horaires
from portal.ui.french import fold

YEAR, WEEK = frozenset(range(1, 13)), frozenset(range(7))
# Enedis's own seasons, which are those of the network tariff.
WINTER = frozenset({11, 12, 1, 2, 3})
WEEK_END = frozenset({5, 6})
NEVER, ALWAYS = Horaires(()), Horaires(((0, horaires.DAY_MINUTES),))

_MONTHS = [
    *("janv?(?:ier)?", "fev(?:r|rier)?", "mars", "avr(?:il)?", "mai", "juin", "juil(?:let)?"),
    *("aout", "sept?(?:embre)?", "oct(?:obre)?", "nov(?:embre)?", "dec(?:embre)?"),
]
_DAYS = [
    *("lun(?:dis?)?", "mar(?:dis?)?", "mer(?:credis?)?", "jeu(?:dis?)?", "ven(?:dredis?)?"),
    *("sam(?:edis?)?", "dim(?:anches?)?"),
]
_MONTH, _DAY = (rf"\b(?:{'|'.join(names)})\b\.?" for names in (_MONTHS, _DAYS))
_TO = r"\s*(?:[-–—]|au?\b)\s*"
_TOKEN = re.compile(
    rf"(?P<dates>\b0?1/(?P<from>\d\d?){_TO}(?:28|29|30|31)/(?P<to>\d\d?)\b)"
    rf"|(?P<months>(?:\b1(?:er)? )?{_MONTH}{_TO}(?:(?:28|29|30|31|fin) )?{_MONTH})"
    rf"|(?P<days>{_DAY}(?:{_TO}{_DAY})?)"
    rf"|(?P<hours>{horaires.RANGE.pattern})"
    r"|(?P<always>\btoute la journee\b|\b24 ?h ?/ ?24\b)"
    r"|(?P<never>\baucune\b)"
    r"|(?P<winter>\bhiver\b|\bsaison haute\b|\bhaute saison\b)"
    r"|(?P<summer>\bete\b|\bsaison basse\b|\bbasse saison\b)"
    r"|(?P<week_end>\bweek[- ]?ends?\b|\bwe\b)"
    r"|(?P<week>\bsemaine\b)"
)
_FILLER = re.compile(
    r"(?:\b(?:hc|heures?|creuses?|plages?|et|de|du|d|en|les?|la|l)\b|[\s();,:/+.'’=|–-])*"
)


class Regle(NamedTuple):
    months: frozenset[int]
    weekdays: frozenset[int]
    horaires: Horaires


@dataclass(frozen=True)
class Programme:
    """Exactly one of its rules holds on each day of the year."""

    regles: tuple[Regle, ...]

    def on(self, month: int, weekday: int) -> Horaires:
        return next(r.horaires for r in self.regles if month in r.months and weekday in r.weekdays)

    def __str__(self) -> str:
        return " ; ".join(
            " ".join(filter(None, [str(hours) or "aucune", _days(weekdays), _season(months)]))
            for months, weekdays, hours in self.regles
        )


def parse(text: str) -> Horaires | Programme | None:
    """None unless the text gives each day of the year its hours, in one way only."""
    if plain := horaires.parse(text):
        return plain
    folded = fold(text).lower()
    if not _FILLER.fullmatch(_TOKEN.sub(" ", folded)):
        return None
    runs = [list(run) for _, run in groupby(_TOKEN.finditer(folded), key=_gives_hours)]
    if len(runs) == 3 and _gives_hours(runs[0][0]):
        return _with_whole_days(*runs)
    if not runs or len(runs) % 2:
        return None
    # Either each condition comes before its hours, or each comes after.
    after = _gives_hours(runs[0][0])
    regles: list[Regle] = []
    for conditions, hours in zip(runs[after::2], runs[not after :: 2], strict=True):
        months, weekdays = _conditions(conditions)
        if not months and regles and regles[-1].weekdays != WEEK and not after:
            months = regles[-1].months  # "Hiver : semaine …, week-end …"
        if (read := _hours(hours)) is None:
            return None
        regles.append(Regle(months or YEAR, weekdays or WEEK, read))
    for month, weekday in product(YEAR, WEEK):
        if sum(month in r.months and weekday in r.weekdays for r in regles) != 1:
            return None
    return Programme(tuple(regles))


def _with_whole_days(
    usual: list[re.Match[str]], conditions: list[re.Match[str]], extra: list[re.Match[str]]
) -> Programme | None:
    """In "22H-6H, week-end 0H-24H", the whole day can only be the week-end's."""
    months, weekdays = _conditions(conditions)
    hours, whole = _hours(usual), _hours(extra)
    if months or weekdays == WEEK or not hours or whole != ALWAYS:
        return None
    return Programme((Regle(YEAR, WEEK - weekdays, hours), Regle(YEAR, weekdays, ALWAYS)))


def _gives_hours(token: re.Match[str]) -> bool:
    return token.lastgroup in ("hours", "always", "never")


def _hours(tokens: list[re.Match[str]]) -> Horaires | None:
    if [token.lastgroup for token in tokens] == ["never"]:
        return NEVER
    return horaires.parse(" ".join("0h-24h" if t.lastgroup == "always" else t[0] for t in tokens))


def _conditions(tokens: list[re.Match[str]]) -> tuple[frozenset[int], frozenset[int]]:
    """Dates prevail over the name of the season that they come with."""
    dated: set[int] = set()
    named: set[int] = set()
    weekdays: set[int] = set()
    for token in tokens:
        match token.lastgroup:
            case "dates":
                dated |= {n + 1 for n in _cycle(int(token["from"]) - 1, int(token["to"]) - 1, 12)}
            case "months":
                first, last = (_rank(name, _MONTHS) for name in re.findall(_MONTH, token[0]))
                dated |= {n + 1 for n in _cycle(first, last, 12)}
            case "days":
                ranks = [_rank(name, _DAYS) for name in re.findall(_DAY, token[0])]
                weekdays |= _cycle(ranks[0], ranks[-1], 7)
            case "winter" | "summer" as season:
                named |= WINTER if season == "winter" else YEAR - WINTER
            case part:
                weekdays |= WEEK_END if part == "week_end" else WEEK - WEEK_END
    return frozenset(dated or named), frozenset(weekdays)


def _rank(name: str, patterns: list[str]) -> int:
    return next(n for n, pattern in enumerate(patterns) if re.fullmatch(rf"{pattern}\.?", name))


def _cycle(first: int, last: int, length: int) -> set[int]:
    return {(first + n) % length for n in range((last - first) % length + 1)}


def _season(months: frozenset[int]) -> str:
    if months == YEAR:
        return ""
    firsts = [month for month in sorted(months) if (month - 2) % 12 + 1 not in months]
    lasts = [month for month in sorted(months) if month % 12 + 1 not in months]
    if len(firsts) > 1:
        return f"({', '.join(str(MONTHS[month]) for month in sorted(months))})"
    return f"({MONTHS[firsts[0]]} à {MONTHS[lasts[0]]})"


def _days(weekdays: frozenset[int]) -> str:
    usual = {WEEK: "", WEEK_END: "le week-end", WEEK - WEEK_END: "en semaine"}
    return usual.get(weekdays, "le " + ", ".join(str(WEEKDAYS[day]) for day in sorted(weekdays)))
