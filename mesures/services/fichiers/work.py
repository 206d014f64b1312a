"""The jobs that load a file: its own, and reinforcements that other worker processes take.

Each takes whichever tranche is free, so a killed worker costs only the tranche that it held.
"""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from mesures.models import Fichier, MotifEcart
from mesures.services.fichiers import copies, loading, opening, reception
from portal.accounts.models import User
from portal.audit import journal
from portal.errors import PortalError
from portal.jobs import services as jobs
from portal.jobs.handlers import Cancelled, Postpone, Run
from portal.jobs.models import Etat, Job, Queue
from portal.ui.french import counted

REINFORCEMENT_KIND = "mesures.fichier.renfort"
MAX_REINFORCEMENTS = 3
TRANCHES_A_WORKER = 4

# The files that this process is loading.
_loading: list[int] = []


def load(run: Run) -> Etat:
    fichier = Fichier.objects.filter(job=run.job).first()
    if fichier is None:
        raise Cancelled
    with _here(fichier.pk):
        if fichier.ouvert_le is None:
            user = _user(run)
            opening.open_file(fichier)
            _call_reinforcements(fichier, user)
        while _load_one(run, fichier, wait=False) or _load_one(run, fichier, wait=True):
            fichier.refresh_from_db(fields=["points_lus"])
            run.progress(fichier.points_lus, fichier.points)
    fichier.refresh_from_db()
    run.progress(fichier.points_lus, fichier.points)
    return _outcome(fichier, run.job)


def reinforce(run: Run) -> None:
    """Threads of one process share one core, so it leaves the work to another process."""
    fichier = Fichier.objects.filter(job=run.job.arguments["tache"]).first()
    if fichier is None or not fichier.tranches.exists():
        return
    if fichier.pk in _loading:
        raise Postpone(timezone.now() + dt.timedelta(seconds=1))
    with _here(fichier.pk):
        while _load_one(run, fichier, wait=False):
            run.progress(run.job.fait + 1, 0)


def close(job: Job) -> None:
    """Cleans up after a file's job, so that no data stays where erasure could not find it."""
    fichier = Fichier.objects.filter(job=job).first()
    if fichier is None:
        return
    fichier.tranches.only("pk").delete()
    if not (fichier.garde and settings.SGE_FILES_KEEP_DAYS):
        copies.drop_originals(Fichier.objects.filter(pk=fichier.pk))
    fichier.refresh_from_db()
    details = {
        "etat": str(job.etat),
        "flux": fichier.flux,
        "points": fichier.points_charges,
        "points_ecartes": fichier.points_ecartes,
        "valeurs": fichier.valeurs,
    }
    journal.record("fichier.charge", user=job.user, objet=fichier, details=details)


@contextmanager
def _here(fichier_id: int) -> Iterator[None]:
    _loading.append(fichier_id)
    try:
        yield
    finally:
        _loading.remove(fichier_id)


def _user(run: Run) -> User:
    user = run.checkpoint()
    reception.require_loader(user)
    return user


def _load_one(run: Run, fichier: Fichier, *, wait: bool) -> bool:
    """With `wait`, it gets another worker's tranche if that worker dies, and else none."""
    user = _user(run)
    with transaction.atomic():
        # The content is fetched once the row is ours.
        free = fichier.tranches.defer("contenu").select_for_update(skip_locked=not wait)
        if tranche := free.order_by("pk").first():
            loading.load(user=user, fichier=fichier, tranche=tranche)
        return tranche is not None


def _call_reinforcements(fichier: Fichier, user: User) -> None:
    for _ in range(min(MAX_REINFORCEMENTS, fichier.tranches.count() // TRANCHES_A_WORKER)):
        jobs.enqueue(
            REINFORCEMENT_KIND,
            user=user,
            libelle=f"{fichier.job.libelle} (renfort)",
            queue=Queue.BULK,
            arguments={"tache": fichier.job_id},
            url=fichier.get_absolute_url(),
        )


def _outcome(fichier: Fichier, job: Job) -> Etat:
    if not fichier.flux:
        job.message = "Compte rendu d’une commande, gardé pour être lu."
        return Etat.TERMINEE
    unreadable = fichier.ecarts.filter(motif=MotifEcart.INVALIDE).order_by("pk")
    if fichier.points and unreadable.count() == fichier.points:
        raise PortalError(
            f"Aucun point n’est lisible. {unreadable[0].message}", code="fichier_illisible"
        )
    job.message = (
        f"{counted(fichier.valeurs, 'valeur chargée', 'valeurs chargées')} pour "
        f"{counted(fichier.points_charges, 'point')}."
    )
    if not fichier.valeurs:
        job.message = "Aucune valeur chargée."
    if not fichier.points_ecartes:
        return Etat.TERMINEE
    left_out = counted(fichier.valeurs_ecartees, "valeur écartée", "valeurs écartées")
    job.message += f" {left_out} pour {counted(fichier.points_ecartes, 'point')}."
    return Etat.PARTIELLE
