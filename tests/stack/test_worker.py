from portal.jobs.models import Etat, Job, Queue
from portal.jobs.services import enqueue
from tests.support.stack import Stack, wait_for

STUCK_WORKER = """
import os, signal, threading
from celery import signals
from django.core.management import call_command
from portal.jobs import tasks
from portal.operations.management.commands import worker

def get_stuck(**_):
    print("the job ends", flush=True)
    tasks._seats["bulk"].release()
    threading.Event().wait(20)
    os._exit(3)

def stop(**_):
    os.kill(os.getpid(), signal.SIGTERM)

worker.LINGER_SECONDS = 0
tasks._seats["bulk"].acquire()
signals.worker_ready.connect(stop)
signals.worker_shutdown.connect(get_stuck)
call_command("worker", "--queue", "bulk")
"""


def test_a_worker_takes_jobs_from_both_queues_and_stops_cleanly(worker, conseiller):
    process = worker.start()
    for queue in Queue:
        enqueue("inconnu", user=conseiller, libelle="Essai", queue=queue)

    wait_for(lambda: Job.objects.filter(etat=Etat.ECHOUEE).count() == 2)

    assert process.stop() == 0


def test_a_worker_leaves_when_celery_hangs_but_not_before_its_job_ends(tmp_path):
    stack = Stack(tmp_path, DATABASE_URL=f"postgres:///absent?host={tmp_path}")

    result = stack.run("shell", "--no-imports", "-c", STUCK_WORKER)

    assert "the job ends" in result.stdout
    assert "Celery has not stopped by itself" in result.stderr
