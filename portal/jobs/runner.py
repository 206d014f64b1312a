"""Picks a due job, runs it under a lock, and settles how it ended."""

import datetime as dt
import logging
from contextlib import AbstractContextManager

from django.db import InterfaceError, OperationalError, connection, transaction
from django.utils import timezone

from portal.audit.context import Canal, origin
from portal.errors import PortalError
from portal.jobs.handlers import HANDLERS, Cancelled, Postpone, Run, outage_message
from portal.jobs.models import OPEN, Etat, Job
from portal.locks import first_free, try_lock
from portal.soap import health
from portal.soap.errors import OperatorError, TryLater

logger = logging.getLogger(__name__)

MAX_ATTEMPTS = 8
LONGEST_BACKOFF_SECONDS = 120
LONGEST_OUTAGE = dt.timedelta(hours=24)

# Organisations take turns, so that one's backlog never holds up another's first job.
_DUE = """
    SELECT due.id FROM accounts_organisation organisation, LATERAL (
        SELECT id, row_number() OVER (ORDER BY executer_le) AS turn FROM jobs_job
        WHERE queue = %s AND organisation_id = organisation.id
            AND etat IN ('en_attente', 'en_cours') AND executer_le <= %s
        ORDER BY executer_le LIMIT 128
    ) due ORDER BY due.turn, random()
"""


def due(queue: str) -> list[int]:
    """The ids of the jobs to try. Running ones are included, since their worker may be dead."""
    with connection.cursor() as cursor:
        cursor.execute(_DUE, [queue, timezone.now()])
        return [job_id for (job_id,) in cursor.fetchall()]


def _lock_name(job_id: int) -> str:
    return f"job:{job_id}"


def locked(job_id: int) -> AbstractContextManager[bool]:
    return try_lock(_lock_name(job_id))


def run_next(queue: str) -> bool:
    """Gives one due job a turn. False when none is free."""
    return _run_first_free(due(queue))


def run_one(job_id: int) -> bool:
    """Gives this job a turn, if it is due and no one else has it."""
    return _run_first_free([job_id])


def _run_first_free(ids: list[int]) -> bool:
    while ids:
        with first_free([_lock_name(pk) for pk in ids]) as place:
            if place is None:
                break
            # Another worker may have had its turn since the list was made.
            still_due = Job.objects.filter(etat__in=OPEN, executer_le__lte=timezone.now())
            if job := still_due.select_related("user").filter(pk=ids[place]).first():
                with origin(Canal.TACHE, job.request_id):
                    _run(job)
                return True
        ids = ids[place + 1 :]
    return False


def _run(job: Job) -> None:
    if job.etat == Etat.EN_COURS:
        job.tentatives += 1
    if job.tentatives > MAX_ATTEMPTS:
        _fail(job, PortalError("La tâche a été interrompue trop de fois.", code="interrompue"))
        return
    job.etat, job.message = Etat.EN_COURS, ""
    job.save(update_fields=["etat", "message", "tentatives", "modifie_le"])
    try:
        if job.annulation_demandee:
            raise Cancelled
        finish(job, HANDLERS[job.kind].work(Run(job)) or Etat.TERMINEE)
    except Cancelled:
        finish(job, Etat.ANNULEE)
    except Postpone as wait:
        _postpone(job, wait.until, wait.message)
    except TryLater as error:
        _retry(job, error)
    except PortalError as error:
        _fail(job, error)
    except (OperationalError, InterfaceError):
        # The lock may have gone with the connection: leave the job to whoever takes it next.
        raise
    except Exception:
        logger.exception("Job %s (%s) crashed", job.pk, job.kind)
        message = f"Erreur interne. Référence pour l’administrateur : {job.request_id}."
        _fail(job, PortalError(message, code="erreur_interne"))


def _retry(job: Job, error: TryLater) -> None:
    now = timezone.now()
    outage = health.outage(error.operator)
    if (
        outage
        and outage.reprise_le
        and outage.reprise_le > now
        and now - max(outage.depuis, job.cree_le) < LONGEST_OUTAGE
    ):
        _postpone(job, outage.reprise_le, outage_message(error.operator))
        return
    job.tentatives += 1
    if job.tentatives >= MAX_ATTEMPTS:
        _fail(job, error)
        return
    delay = dt.timedelta(seconds=min(2 ** (job.tentatives - 1), LONGEST_BACKOFF_SECONDS))
    _postpone(job, now + delay, f"Nouvel essai prévu. {error.message}")


def _postpone(job: Job, until: dt.datetime, message: str) -> None:
    job.etat, job.executer_le, job.message = Etat.EN_ATTENTE, until, message
    job.save(update_fields=["etat", "executer_le", "message", "tentatives", "modifie_le"])


def _fail(job: Job, error: PortalError) -> None:
    job.erreur_code, job.message = error.code, error.message
    if isinstance(error, OperatorError):
        job.code_operateur = error.operator_code[:40]
    finish(job, Etat.ECHOUEE)


@transaction.atomic
def finish(job: Job, etat: Etat) -> None:
    """Closes a job whose lock the caller holds. `on_finish` may still amend its state."""
    job.etat, job.termine_le = etat, timezone.now()
    known = HANDLERS.get(job.kind)
    if known and known.on_finish:
        known.on_finish(job)
    outcome = ["etat", "message", "erreur_code", "code_operateur", "termine_le", "modifie_le"]
    job.save(update_fields=outcome)
