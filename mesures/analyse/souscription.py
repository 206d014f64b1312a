"""The smallest standard subscription that a history fits."""

from collections.abc import Iterable
from itertools import accumulate
from math import ceil

MONOPHASE_MAX_KVA = 12
TRIPHASE_KVA = (6, 9, 12, 15, 18, 24, 30, 36)
BT_INF_KVA = (3, *TRIPHASE_KVA)
BT_SUP_KVA = range(37, 251)
# The network tariff's own ratio between active and apparent subscribed power above 36 kVA.
POWER_FACTOR = 0.93


def apparent_va(active_w: int) -> int:
    return ceil(active_w / POWER_FACTOR)


def palier_kva(besoin_va: int, *, triphase: bool = False, bt_sup: bool = False) -> int | None:
    """None above low voltage's ceiling of 250 kVA."""
    small = () if bt_sup else TRIPHASE_KVA if triphase else BT_INF_KVA
    return next((kva for kva in (*small, *BT_SUP_KVA) if 1000 * kva >= besoin_va), None)


def puissance_kw(besoin_w: int) -> int:
    """High-voltage powers are subscribed to the kilowatt."""
    return max(1, ceil(besoin_w / 1000))


def rising(besoins: Iterable[int]) -> list[int]:
    """The tariff lets no class subscribe less than the one before it."""
    return list(accumulate(besoins, max))
