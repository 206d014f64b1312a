"""Cuts a received file into tranches, in one transaction: a damaged file gives none."""

import contextlib
import datetime as dt
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import IO, Any

import zstandard
from django.conf import settings
from django.db import transaction
from django.utils import timezone

from mesures.fichiers import archive, cipher, documents
from mesures.fichiers.cipher import Key
from mesures.fichiers.errors import Damaged, FileTooLarge, UnknownFlux, UnreadableFile, WrongKey
from mesures.fichiers.json_parts import PART_BYTES, PART_ENTRIES
from mesures.fichiers.publication import Publication
from mesures.fichiers.text import printable
from mesures.models import Affaire, Ecart, Fichier, Tranche
from mesures.services.fichiers import reception
from portal.jobs.handlers import Postpone, shutting_down

NAMED_SKIPS = 10


def open_file(fichier: Fichier) -> None:
    if not fichier.morceaux.exists() and fichier.taille:
        _reopen_ecarts(fichier)
        return
    with tempfile.TemporaryFile() as file:
        file.writelines(reception.pieces(fichier))
        try:
            _cut(fichier, file)
        except UnreadableFile as error:
            fichier.refresh_from_db()
            _keep_if_of_use(fichier, file, error)
            if not (isinstance(error, UnknownFlux) and _adopt_as_report(fichier)):
                raise


def readable(fichier: Fichier) -> Iterator[bytes]:
    """A kept file, decrypted if it came encrypted."""
    with tempfile.TemporaryFile() as file, tempfile.TemporaryFile() as clear:
        file.writelines(reception.pieces(fichier))
        file.seek(0)
        if opening := next(cipher.openings(file.read(2 * cipher.BLOCK), keys()), None):
            cipher.decrypt(file, opening, clear)
        chosen = clear if opening else file
        chosen.seek(0)
        yield from iter(lambda: chosen.read(cipher.CHUNK), b"")


def keys() -> list[Key]:
    return list(map(Key.parse, settings.SGE_FILES_KEYS))


def _members(fichier: Fichier, file: IO[bytes]) -> Iterator[archive.Member]:
    limits = archive.Limits(
        settings.SGE_FILES_MAX_UNZIPPED_MB * archive.MEGABYTE, settings.SGE_FILES_MAX_RATIO
    )
    return archive.members(file, fichier.nom, keys(), limits)


@transaction.atomic
def _cut(fichier: Fichier, file: IO[bytes]) -> None:
    first_seen = _first_seen(fichier)
    skipped: list[tuple[str, UnknownFlux]] = []
    fichier.points = 0
    try:
        for member in _members(fichier, file):
            try:
                with transaction.atomic():
                    fichier.points += _cut_document(fichier, member, first_seen)
            except UnknownFlux as error:
                skipped.append((printable(member.names[-1], 100), error))
    except archive.ZIP_ERRORS:
        raise Damaged from None
    if not fichier.flux:
        raise (
            skipped[0][1] if skipped else UnreadableFile("L’archive est vide.", code="fichier_vide")
        )
    fichier.avis = [f"« {name} » est ignoré. {why}" for name, why in skipped[:NAMED_SKIPS]]
    fichier.ouvert_le, fichier.garde, fichier.prms_cites = timezone.now(), False, []
    fichier.save()
    fichier.morceaux.only("pk").delete()


def _cut_document(fichier: Fichier, member: archive.Member, first_seen: dt.datetime) -> int:
    publication, entries = Publication.named(member.names), 0
    for part in documents.parts(member, publication, fichier.prm_indique):
        if shutting_down.is_set():
            raise Postpone(timezone.now())
        _add_tranche(fichier, part.content)
        entries += part.entries
    # A date to come would outrank every publication until then.
    dated = publication.publie_le and publication.publie_le <= first_seen + dt.timedelta(days=1)
    if not dated:
        publication.publie_le = first_seen
    fichier.tranches.filter(flux="").update(**asdict(publication))
    if not fichier.flux:
        vars(fichier).update(asdict(publication))
    return entries


def _add_tranche(fichier: Fichier, content: bytes, **publication: Any) -> None:
    Tranche.objects.create(fichier=fichier, contenu=zstandard.compress(content, 1), **publication)


def _first_seen(fichier: Fichier) -> dt.datetime:
    """Dates a file whose name does not. Sent again, it must not outrank those that came since."""
    return Fichier.objects.filter(sha256=fichier.sha256).earliest("recu_le").recu_le


def _keep_if_of_use(fichier: Fichier, file: IO[bytes], error: UnreadableFile) -> None:
    """Keeps a file that waits for its key, or one in which erasure can find its customers."""
    fichier.garde = isinstance(error, WrongKey)
    if not isinstance(error, WrongKey | Damaged | FileTooLarge):
        with contextlib.suppress(UnreadableFile, *archive.ZIP_ERRORS):
            fichier.prms_cites = sorted(documents.prms_named(_members(fichier, file)))
            fichier.garde = True
    fichier.save(update_fields=["garde", "prms_cites"])


def _adopt_as_report(fichier: Fichier) -> bool:
    """Enedis's report on an order has no public format, but its name has the order's number."""
    words = "".join(char if char.isalnum() else " " for char in fichier.nom.upper()).split()
    if any(re.fullmatch(r"R[0-9]{2,3}[A-Z]?", word) for word in words[:2]):
        return False  # Named as a flux of measures, which nobody may download.
    fichier.affaire = Affaire.objects.filter(id_enedis__in=words).last()
    if fichier.affaire:
        fichier.ouvert_le = timezone.now()
        fichier.save(update_fields=["affaire", "ouvert_le"])
    return bool(fichier.affaire)


@transaction.atomic
def _reopen_ecarts(fichier: Fichier) -> None:
    """Turns the kept copies back into tranches, and takes them out of the file's counts."""
    kept = fichier.ecarts.filter(contenu__isnull=False)
    while ecarts := list(kept.order_by("pk")[:PART_ENTRIES]):
        by_publication = defaultdict(list)
        for ecart in ecarts:
            by_publication[ecart.flux, ecart.mode, ecart.demande, ecart.publie_le].append(ecart)
            fichier.points_charges -= bool(ecart.valeurs_chargees)
            fichier.valeurs -= ecart.valeurs_chargees
            fichier.valeurs_ecartees -= ecart.valeurs
        for publication, its_ecarts in by_publication.items():
            for content in _lists(its_ecarts):
                _add_tranche(fichier, content, **asdict(Publication(*publication)))
        fichier.points_lus -= len(ecarts)
        fichier.points_ecartes -= len(ecarts)
        Ecart.objects.filter(pk__in=[ecart.pk for ecart in ecarts]).delete()
    fichier.ouvert_le = timezone.now()
    fichier.save()


def _lists(ecarts: Iterable[Ecart]) -> Iterator[bytes]:
    entries: list[bytes] = []
    size = 0
    for ecart in ecarts:
        entries.append(zstandard.decompress(ecart.contenu or b""))
        if (size := size + len(entries[-1])) >= PART_BYTES:
            yield b"[%b]" % b",".join(entries)
            entries, size = [], 0
    if entries:
        yield b"[%b]" % b",".join(entries)
