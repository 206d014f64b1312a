"""Rounds the parts of an energy so that they add up, the same way on every page."""


def in_kwh(parts_wh: list[int]) -> list[int]:
    """Rounds up those nearest to the next kilowatt-hour, until they make the rounded total."""
    kwh = [wh // 1000 for wh in parts_wh]
    short = (sum(parts_wh) + 500) // 1000 - sum(kwh)
    for rank in sorted(range(len(kwh)), key=lambda rank: -(parts_wh[rank] % 1000))[:short]:
        kwh[rank] += 1
    return kwh
