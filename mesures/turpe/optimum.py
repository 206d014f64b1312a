"""The cheapest rising sequence of whole powers, found exactly.

The price of power, b₁·P₁ + Σ bᵢ·(Pᵢ − Pᵢ₋₁), is also Σ (bᵢ − bᵢ₊₁)·Pᵢ. So a year costs a sum of one
function for each class, and only the order P₁ ≤ P₂ ≤ … ties the classes together. Between equal
costs the higher power wins: it is headroom for nothing.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from itertools import accumulate
from math import inf

Cost = Callable[[int], float]
# In euros: far under a cent, and far over what floats lose on a year's bill.
TIE = 1e-7


def cheapest(costs: Sequence[Cost], floors: Sequence[int], ceiling: int) -> list[int]:
    """For costs of any shape, by dynamic programming over every power up to `ceiling`."""
    # For each power: the best cost and choice of the classes so far, none of them above it.
    best: list[tuple[float, list[int]]] = [(0.0, [])] * (ceiling + 1)
    for cost, floor in zip(costs, floors, strict=True):
        leader: tuple[float, list[int]] = (inf, [])
        for power, (before, powers) in enumerate(best):
            if power >= floor and (total := before + cost(power)) <= leader[0] + TIE:
                leader = (total, [*powers, power])
            best[power] = leader
    return best[ceiling][1]


def cheapest_convex(costs: Sequence[Cost], floors: Sequence[int], ceiling: int) -> list[int]:
    """For convex costs, in a time that grows only with the logarithm of `ceiling`.

    Each class takes its own best power. Neighbours that come out in the wrong order must share
    one, so they are pooled and solved as one (the pool-adjacent-violators method).
    """
    pools: list[tuple[list[Cost], int]] = []
    for cost, floor in zip(costs, accumulate(floors, max), strict=True):
        pool = [cost]
        power = _minimum(pool, floor, ceiling)
        while pools and pools[-1][1] > power:
            pool = pools.pop()[0] + pool
            power = _minimum(pool, floor, ceiling)
        pools.append((pool, power))
    return [power for pool, power in pools for _ in pool]


def _minimum(costs: list[Cost], floor: int, ceiling: int) -> int:
    def rises(power: int) -> bool:
        return sum(cost(power + 1) - cost(power) for cost in costs) > TIE

    return floor + bisect_left(range(floor, ceiling), True, key=rises)
