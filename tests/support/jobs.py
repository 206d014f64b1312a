from django.utils import timezone

from portal.jobs import runner
from portal.jobs.models import OPEN, Job, Queue


def run_jobs(*, skip_waits=False, turns=1000):
    """Does in this thread what the workers would do now; with `skip_waits`, later too."""
    for _ in range(turns):
        if skip_waits:
            Job.objects.filter(etat__in=OPEN).update(executer_le=timezone.now())
        if not any(runner.run_next(queue) for queue in Queue.values):
            return
    raise AssertionError(f"jobs were still due after {turns} turns")
