"""Calls a second, end to end, with the limit lifted and one worker as `portal serve` has."""

from tests.benchmarks import traffic
from tests.benchmarks.figures import Figure


def measure(rig):
    found = []
    for name, points, weeks in rig.pick(
        [("a year a point", 16, 52), ("one week a point", 300, 1)], tiny=[("tiny", 2, 6)]
    ):
        run = traffic.collect(rig, points=points, weeks=weeks, workers=1)
        found.append(
            Figure(
                f"Calls a second, {name}",
                len(run.timed) / run.seconds,
                "/s",
                at_least=40,
                detail=f"{len(run.timed)} calls; each leaves "
                f"{run.trace_bytes / len(run.arrivals) / 1000:.1f} kB of journal and job",
            )
        )
    return found
