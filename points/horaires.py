"""Enedis writes hours as free text: `HC (22H56-6H56)`, `09H00-11H00 ; 18H00-20H00`."""

import re

DAY = 24 * 60
_CLOCK = r"(2[0-4]|[01]?\d)\s*[H:]\s*([0-5]\d)?"
_RANGE = re.compile(rf"(?<!\d){_CLOCK}\s*[-–àA]\s*{_CLOCK}", re.IGNORECASE)


def plages(text: str) -> list[tuple[int, int]]:
    """Each range as minutes since midnight. One that crosses midnight ends before it starts."""
    return [
        ((int(h1) * 60 + int(m1 or 0)) % DAY, (int(h2) * 60 + int(m2 or 0)) % DAY)
        for h1, m1, h2, m2 in _RANGE.findall(text)
    ]


def within_a_day(text: str) -> list[tuple[int, int]]:
    """`plages`, cut at midnight."""
    cut = []
    for start, end in plages(text):
        cut += [(start, end)] if start < end else [(start, DAY), (0, end)]
    return sorted((start, end) for start, end in cut if start < end)


def in_french(text: str) -> str:
    """Text that holds no range is left as it is."""

    def clock(minutes: int) -> str:
        return f"{minutes // 60}\xa0h" + (f"\xa0{minutes % 60:02}" if minutes % 60 else "")

    return " et ".join(f"de {clock(start)} à {clock(end)}" for start, end in plages(text)) or text
