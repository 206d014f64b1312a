"""Takes in the files that arrive in `SGE_FILES_DIR`, once they have stopped changing."""

import contextlib
import hashlib
import logging
import os
import time
from collections.abc import Iterator
from pathlib import Path

from django.conf import settings
from django.contrib.auth.models import Permission
from django.db import transaction

from mesures.fichiers import ending
from mesures.fichiers.errors import FileTooLarge
from mesures.models import Fichier, OrigineFichier
from mesures.services.fichiers import opening, reception
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.jobs import runner
from portal.jobs.models import Etat
from portal.locks import try_lock

logger = logging.getLogger(__name__)

ACCOUNT = "fichiers-enedis"
QUIET_SECONDS = 10
# An archive whose end is missing may only be a stalled transfer: it gets longer to finish.
STALLED_SECONDS = 15 * 60
SCAN_SECONDS = 20
UNFINISHED = (".part", ".partial", ".filepart", ".tmp", ".temp", ".crdownload", ".en_cours", "~")


class StillWritten(Exception):
    pass


def problem() -> str:
    """Why the folder cannot be watched, or an empty string."""
    folder = settings.SGE_FILES_DIR
    if not folder:
        return "Aucun dossier ne reçoit les fichiers d’Enedis : SGE_FILES_DIR n’est pas défini."
    if not (Path(folder).is_dir() and os.access(folder, os.R_OK | os.W_OK | os.X_OK)):
        return f"Le portail doit pouvoir lire et modifier le dossier SGE_FILES_DIR ({folder})."
    return ""


@transaction.atomic
def account() -> User:
    """In whose name files are loaded when no person sent them. Nobody can log in as it."""
    user, created = User.objects.get_or_create(
        username=ACCOUNT, defaults={"first_name": "Dépôt d’Enedis", "password": "!"}
    )
    if created:
        droits = [Droit.CHARGER_FICHIERS, Droit.UTILISER_AUTORISATION]
        user.user_permissions.set(
            Permission.objects.filter(content_type__app_label="accounts", codename__in=droits)
        )
    return user


def scan(*, quiet_seconds: float = QUIET_SECONDS) -> list[Fichier]:
    """Each file leaves the folder once the database has it, so that no copy outlives retention."""
    if not settings.SGE_FILES_DIR:
        return []
    taken, started = [], time.monotonic()
    with try_lock("fichiers.dossier") as ours:
        for path in _candidates(Path(settings.SGE_FILES_DIR)) if ours else []:
            if time.monotonic() - started > SCAN_SECONDS:
                break
            try:
                if fichier := _take(path, quiet_seconds):
                    taken.append(fichier)
            except (StillWritten, FileNotFoundError):
                continue
            except OSError as error:
                logger.warning("A file of SGE_FILES_DIR could not be taken: %s", error)
    return taken


def _candidates(root: Path) -> Iterator[Path]:
    """Sub-folders too, as Enedis may be given one a flux. Links could lead out of the folder."""
    for folder, subfolders, names in os.walk(root):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        for name in sorted(names):
            path = Path(folder, name)
            hidden = name.startswith((".", "~$")) or name.lower().endswith(UNFINISHED)
            if not hidden and path.is_file() and not path.is_symlink():
                yield path


def _signature(path: Path, stat: os.stat_result) -> str:
    identity = f"{path}|{stat.st_size}|{stat.st_mtime_ns}|{stat.st_ctime_ns}"
    return hashlib.sha256(os.fsencode(identity)).hexdigest()


def _take(path: Path, quiet_seconds: float) -> Fichier | None:
    stat = path.stat()
    # Not the modification date, which a transfer may set to the original's.
    quiet = time.time() - stat.st_ctime
    if quiet < quiet_seconds or not stat.st_size:
        return None
    signature = _signature(path, stat)
    if earlier := Fichier.objects.filter(signature=signature).first():
        if earlier.sha256:
            _remove(path)
        return None
    user = account()
    if not user.is_active:
        return None
    try:
        with path.open("rb") as file, transaction.atomic():
            reception.require_size(stat.st_size)
            if quiet < STALLED_SECONDS and ending.is_cut_short(file, opening.keys()):
                raise StillWritten
            fichier = reception.deposer(
                user=user,
                file=file,
                nom=path.name,
                source=OrigineFichier.DOSSIER,
                signature=signature,
            )
            if _signature(path, path.stat()) != signature:
                raise StillWritten
    except FileTooLarge as error:
        return _leave(path, stat.st_size, signature, user, error)
    _remove(path)
    return fichier


def _remove(path: Path) -> None:
    """If it cannot be, its signature keeps it from being taken again; `portal doctor` warns."""
    with contextlib.suppress(OSError):
        path.unlink()


@transaction.atomic
def _leave(path: Path, size: int, signature: str, user: User, error: FileTooLarge) -> Fichier:
    fichier = reception.register(
        user=user, nom=path.name, source=OrigineFichier.DOSSIER, taille=size, signature=signature
    )
    job = fichier.job
    job.erreur_code, job.message = error.code, f"{error.message} Il reste dans le dossier."
    runner.finish(job, Etat.ECHOUEE)
    return fichier
