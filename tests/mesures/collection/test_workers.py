"""Collections on real Celery workers."""

from mesures import series
from mesures.models import Troncon
from mesures.services import collectes
from portal.jobs.models import OPEN, Job
from portal.sandbox.sge import catalogue
from tests.mesures.collecting import consulted, last
from tests.support.stack import wait_for

RATE = 8


def test_two_worker_processes_share_one_rate_limit(sandbox, conseiller, worker, settings):
    points = [consulted(conseiller, catalogue.ordinary_prm(n)) for n in range(6)]
    settings.SGE_RATE = RATE
    for _ in range(2):
        worker.start(SGE_RATE=str(RATE), PORTAL_INTERACTIVE_THREADS="3")
    for point in points:
        collectes.collecter(user=conseiller, point=point, key=series.COURBE, periode=last(28))
    wait_for(lambda: not Job.objects.filter(etat__in=OPEN).exists())

    assert Troncon.objects.count() == 6 * 28
    times = sorted(call.at for call in sandbox.received("mesures"))
    assert len(times) == 24
    # A busy machine can delay a call, which only the first one's delay would make look faster.
    assert times[-1] - times[0] >= (len(times) - 1) / RATE - 0.5
