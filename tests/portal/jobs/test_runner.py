import datetime as dt
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.utils import timezone

from portal.audit import context
from portal.errors import Conflict
from portal.jobs import handlers, runner, services, tasks
from portal.jobs.models import Etat, Job, Queue
from portal.soap import sge_codes
from portal.soap.models import Liaison
from tests.support.jobs import run_jobs
from tests.support.threads import at_once


@pytest.fixture
def start(monkeypatch, conseiller):
    """Queues a job that does `work`. `start.closed` lists the states that `on_finish` saw."""

    def start(work, user=conseiller, queue=Queue.BULK):
        kind = f"essai.{Job.objects.count()}"
        handler = handlers.Handler(work, lambda job: start.closed.append(job.etat))
        monkeypatch.setitem(handlers.HANDLERS, kind, handler)
        return services.enqueue(kind, user=user, libelle="Essai", queue=queue)

    start.closed = []
    return start


def raising(error):
    def work(run):
        work.calls += 1
        raise error

    work.calls = 0
    return work


def after_running(job, **options):
    run_jobs(**options)
    job.refresh_from_db()
    return job


def test_a_job_runs_under_the_request_that_queued_it(start):
    origins = []
    with context.origin(context.Canal.API, "requete-1"):
        job = start(lambda run: origins.append(context.current()))
    assert after_running(job).etat == Etat.TERMINEE
    assert origins == [context.Origin(context.Canal.TACHE, "requete-1")]
    assert start.closed == [Etat.TERMINEE]


def test_a_refusal_is_not_retried(start):
    work = raising(sge_codes.error("SGT401"))
    job = after_running(start(work), skip_waits=True)
    assert (job.etat, job.code_operateur, work.calls) == (Etat.ECHOUEE, "SGT401", 1)


def test_retries_wait_and_are_bounded(start):
    work = raising(sge_codes.error("SGT500"))
    job = after_running(start(work))
    assert job.etat == Etat.EN_ATTENTE
    assert job.executer_le > job.cree_le
    assert after_running(job, skip_waits=True).etat == Etat.ECHOUEE
    assert work.calls == runner.MAX_ATTEMPTS


def test_an_outage_burns_no_retry(start):
    until = timezone.now() + dt.timedelta(minutes=1)
    Liaison.objects.create(operateur="SGE", echecs=5, reprise_le=until)
    caught_in_it = start(raising(sge_codes.error("SGT500")))
    waiting = start(lambda run: run.checkpoint("SGE") and None)
    for job in (caught_in_it, waiting):
        after_running(job)
        assert (job.etat, job.tentatives, job.executer_le) == (Etat.EN_ATTENTE, 0, until)


def test_a_crash_shows_a_reference_and_not_its_cause(start):
    job = after_running(start(raising(KeyError("Madame Fictive"))))
    assert (job.etat, job.erreur_code) == (Etat.ECHOUEE, "erreur_interne")
    assert job.request_id in job.message
    assert "Fictive" not in job.message


@pytest.mark.parametrize(("deaths", "etat"), [(0, Etat.TERMINEE), (8, Etat.ECHOUEE)])
def test_a_dead_workers_job_is_taken_over_unless_it_keeps_killing_them(start, deaths, etat):
    job = start(lambda run: None)
    Job.objects.update(etat=Etat.EN_COURS, tentatives=deaths)
    assert after_running(job).etat == etat


@pytest.mark.django_db(transaction=True)
def test_many_workers_run_a_job_once(start):
    runs = []
    start(lambda run: runs.append(time.sleep(0.2)))
    assert sum(at_once(*[lambda: runner.run_next(Queue.BULK)] * 4)) == len(runs) == 1


def test_cancelling_closes_a_waiting_job_at_once(start, conseiller):
    job = start(raising(AssertionError()))
    assert services.cancel(job=job, user=conseiller).etat == Etat.ANNULEE
    assert start.closed == [Etat.ANNULEE]
    with pytest.raises(Conflict):
        services.cancel(job=job, user=conseiller)


def test_a_running_job_stops_at_its_checkpoint(start):
    def work(run):
        Job.objects.update(annulation_demandee=True)
        run.checkpoint()

    assert after_running(start(work)).etat == Etat.ANNULEE


def test_deactivating_the_user_stops_their_jobs(start, conseiller):
    job = start(lambda run: run.checkpoint() and None)
    conseiller.is_active = False
    conseiller.save()
    assert after_running(job).erreur_code == "permission_refusee"


def test_a_backlog_does_not_hold_up_another_organisation(start, partenaire):
    for _ in range(10):
        start(None, user=partenaire)
    latecomer = start(None)
    assert latecomer.pk in runner.due(Queue.BULK)[:2]
    assert runner.due(Queue.INTERACTIVE) == []


def test_a_backlog_leaves_threads_for_periodic_tasks(monkeypatch, settings):
    threads, running, over = tasks.threads_for(Queue.INTERACTIVE), [], threading.Event()
    monkeypatch.setattr(runner, "run_next", lambda queue: running.append(queue) or not over.wait(9))
    with ThreadPoolExecutor(threads) as pool:
        for _ in range(threads):
            pool.submit(tasks.work.run, Queue.INTERACTIVE)
        try:
            pool.submit(lambda: None).result(timeout=5)
        finally:
            over.set()
    assert len(running) >= settings.WORKER_THREADS[Queue.INTERACTIVE]
