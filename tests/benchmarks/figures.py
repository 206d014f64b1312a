"""A measured figure beside its target, and the table that lists them."""

import math
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """With neither bound, it is only for information."""

    name: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def missed(self):
        too_low = self.at_least is not None and not self.value >= self.at_least
        return too_low or (self.at_most is not None and not self.value <= self.at_most)

    def cells(self):
        bounds = (("≥", self.at_least), ("≤", self.at_most))
        target = " ".join(f"{sign} {to:g} {self.unit}" for sign, to in bounds if to is not None)
        verdict = "FAIL" if self.missed else "pass" if target else ""
        decimals = 0 if self.value >= 100 or isinstance(self.value, int) else 1 + (self.value < 10)
        return [self.name, target, f"{self.value:.{decimals}f} {self.unit}", verdict, self.detail]


def table(figures):
    """In Markdown, ready for docs/performance.md."""
    rows = [["Measure", "Target", "Figure", "Result", "Detail"], *(f.cells() for f in figures)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)


def p95(values):
    return sorted(values)[math.ceil(0.95 * len(values)) - 1]


def milliseconds(action, *arguments):
    started = time.perf_counter()
    action(*arguments)
    return 1000 * (time.perf_counter() - started)
