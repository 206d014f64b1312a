"""Takes a file in, from a page, the API, a command or the watched folder, and queues its load."""

import hashlib
from collections.abc import Iterator
from typing import IO

import zstandard
from django.conf import settings
from django.db import transaction

from mesures.fichiers.archive import MEGABYTE, megabytes
from mesures.fichiers.errors import FileTooLarge
from mesures.fichiers.text import printable
from mesures.models import Fichier, Morceau, OrigineFichier
from portal import identifiers
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.errors import Conflict
from portal.jobs import services as jobs
from portal.jobs.models import Job, Queue

JOB_KIND = "mesures.fichier"
FORM_BYTES = 10_000
PIECE_BYTES = MEGABYTE
# Someone is waiting for a file this small, which must not queue behind the night's.
INTERACTIVE_BYTES = MEGABYTE


def require_loader(user: User) -> None:
    user.require(Droit.CHARGER_FICHIERS)
    user.require(Droit.UTILISER_AUTORISATION)


def require_announced_size(content_length: str) -> None:
    """Refuses an upload before reading it. A form adds a little to its file."""
    if content_length.isdecimal() and len(content_length) < 20:
        require_size(int(content_length) - FORM_BYTES)


def require_size(size: int) -> None:
    limit = settings.SGE_FILES_MAX_MB * MEGABYTE
    if size > limit:
        raise FileTooLarge(
            f"Le fichier fait {megabytes(size)} : la taille limite est de {megabytes(limit)} "
            "(SGE_FILES_MAX_MB)."
        )


@transaction.atomic
def deposer(
    *,
    user: User,
    file: IO[bytes],
    nom: str,
    source: OrigineFichier = OrigineFichier.ENVOI,
    prm: str = "",
    signature: str = "",
) -> Fichier:
    """Stores a file and queues its loading. `prm` replaces one that a spreadsheet has rounded."""
    require_loader(user)
    require_size(size := file.seek(0, 2))
    fichier = register(user=user, nom=nom, source=source, taille=size, signature=signature)
    digest = hashlib.sha256()
    file.seek(0)
    while piece := file.read(PIECE_BYTES):
        digest.update(piece)
        Morceau.objects.create(fichier=fichier, contenu=zstandard.compress(piece, 1))
    fichier.sha256, fichier.prm_indique = digest.hexdigest(), prm and identifiers.clean_prm(prm)
    fichier.save(update_fields=["sha256", "prm_indique"])
    details = {"source": source.value, "sha256": fichier.sha256}
    journal.record("fichier.recu", user=user, objet=fichier, details=details)
    return fichier


def register(
    *, user: User, nom: str, source: OrigineFichier, taille: int, signature: str
) -> Fichier:
    job = _job(user, taille, source)
    fichier = Fichier.objects.create(
        job=job, nom=printable(nom, 200), source=source, taille=taille, signature=signature
    )
    _name_job(fichier)
    return fichier


@transaction.atomic
def recharger(*, user: User, fichier: Fichier) -> Fichier:
    """Tries again what was kept: the whole file if it could not be opened, or else its écarts."""
    require_loader(user)
    fichier = Fichier.objects.select_for_update(no_key=True).get(pk=fichier.pk)
    if fichier.job.is_open:
        raise Conflict("Ce fichier est en cours de chargement.", code="fichier_en_cours")
    if not fichier.rechargeable:
        message = "Le portail n’a rien gardé de ce fichier : déposez-le à nouveau."
        raise Conflict(message, code="rien_a_recharger")
    fichier.job, fichier.ouvert_le = _job(user, fichier.taille, OrigineFichier.ENVOI), None
    fichier.save(update_fields=["job", "ouvert_le"])
    _name_job(fichier)
    journal.record("fichier.recharge", user=user, objet=fichier)
    return fichier


def pieces(fichier: Fichier) -> Iterator[bytes]:
    """The file as it came, while the portal still has it."""
    for pk in list(fichier.morceaux.order_by("pk").values_list("pk", flat=True)):
        yield zstandard.decompress(Morceau.objects.get(pk=pk).contenu)


def _job(user: User, size: int, source: OrigineFichier) -> Job:
    small = size <= INTERACTIVE_BYTES and source != OrigineFichier.DOSSIER
    queue = Queue.INTERACTIVE if small else Queue.BULK
    return jobs.enqueue(JOB_KIND, user=user, libelle="Fichier d’Enedis", queue=queue)


def _name_job(fichier: Fichier) -> None:
    job = fichier.job
    job.libelle, job.url = f"Fichier d’Enedis n° {fichier.pk}", fichier.get_absolute_url()
    job.save(update_fields=["libelle", "url"])
