"""Four workers under one rate limit, as the server sees them."""

from bisect import bisect_left

from tests.benchmarks import traffic
from tests.benchmarks.figures import Figure


def busiest_second(arrivals):
    """The most calls in any window of one second, wherever it starts."""
    return max(bisect_left(arrivals, start + 1) - rank for rank, start in enumerate(arrivals))


def measure(rig):
    found = []
    # The default limit, then the whole market's quota.
    for rate, weeks in rig.pick([(5, 6), (40, 40)], tiny=[(40, 6)]):
        points, workers = rig.pick((16, 4), tiny=(1, 1))
        run = traffic.collect(rig, points=points, weeks=weeks, workers=workers, rate=rate)
        share = 100 * len(run.timed) / run.seconds / rate
        name, detail = f"Four workers limited to {rate} a second", f"over {run.seconds:.0f} s"
        found += [
            Figure(f"{name}: busiest second", busiest_second(run.arrivals), "calls", at_most=rate),
            Figure(f"{name}: share reached", share, "%", at_least=90, detail=detail),
        ]
    return found
