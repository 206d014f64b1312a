"""Reads the free text in which Enedis gives off-peak and peak hours."""

import re
from dataclasses import dataclass

from portal.ui.french import format_clock

DAY_MINUTES = 24 * 60

# In "1H-7H 13H-15H", 13 is not the minutes of 7H.
_TIME = r"(\d{1,2})\s*[h:]\s*(?:(\d{2})(?![h:](?![a-z])))?"
RANGE = re.compile(rf"(?<!\d)(?<!\d:){_TIME}\s*(?:[-–—]|à|a)\s*{_TIME}(?![\d:])", re.IGNORECASE)
# Any other word may be a condition, such as a season or a weekday, that the ranges do not show.
_FILLER = re.compile(r"(?:hc|heures?|creuses?|pointe|plages?|et|de|[\s();,:/+.])*", re.IGNORECASE)


@dataclass(frozen=True)
class Horaires:
    """Disjoint `[start, end)` ranges of the wall clock, in minutes after midnight."""

    plages: tuple[tuple[int, int], ...]

    def __contains__(self, minute: int) -> bool:
        return any(start <= minute < end for start, end in self.plages)

    def on(self, month: int, weekday: int) -> "Horaires":
        """The same every day, unlike a `programme.Programme`."""
        return self

    def __str__(self) -> str:
        plages = list(self.plages)
        if len(plages) > 1 and plages[0][0] == 0 and plages[-1][1] == DAY_MINUTES:
            plages = [*plages[1:-1], (plages[-1][0], plages[0][1])]
        return " et ".join(f"de {_clock(start)} à {_clock(end)}" for start, end in plages)


def parse(text: str) -> Horaires | None:
    """None unless the whole text is understood: a guess would misplace energy."""
    matches = RANGE.findall(text)
    if not matches or not _FILLER.fullmatch(RANGE.sub(" ", text)):
        return None
    plages = []
    for start_hour, start_minute, end_hour, end_minute in matches:
        start, end = _minute(start_hour, start_minute), _minute(end_hour, end_minute)
        if start is None or end is None or start == end:
            return None
        plages += [(start, end)] if start < end else [(start, DAY_MINUTES), (0, end)]
    merged: list[tuple[int, int]] = []
    for start, end in sorted(plage for plage in plages if plage[0] < plage[1]):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return Horaires(tuple(merged)) if merged else None


def _minute(hour: str, minute: str) -> int | None:
    total = 60 * int(hour) + int(minute or 0)
    return total if int(minute or 0) < 60 and total <= DAY_MINUTES else None


def _clock(minute: int) -> str:
    return format_clock(*divmod(minute, 60))
