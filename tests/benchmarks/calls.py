"""Calls a second, end to end, with the limit lifted."""

from tests.benchmarks import traffic
from tests.benchmarks.figures import Figure

# Points, weeks for each, workers. In the second, every call also opens and closes a job.
RUNS = {
    "a year a job, one worker": (16, 52, 1),
    "a week a job, two workers": (300, 1, 2),
}


def measure(rig):
    found = []
    for name, (points, weeks, workers) in rig.pick(RUNS, tiny={"tiny": (2, 6, 1)}).items():
        run = traffic.collect(rig, points=points, weeks=weeks, workers=workers)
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
