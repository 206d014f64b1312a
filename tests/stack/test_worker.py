from portal.jobs.models import Etat, Job, Queue
from portal.jobs.services import enqueue
from tests.support.stack import wait_for


def test_a_worker_takes_jobs_from_both_queues_and_stops_cleanly(worker, conseiller):
    process = worker.start()
    for queue in Queue:
        enqueue("inconnu", user=conseiller, libelle="Essai", queue=queue)

    wait_for(lambda: Job.objects.filter(etat=Etat.ECHOUEE).count() == 2)

    assert process.stop() == 0
