"""Opens a file, whatever its name says, into the documents that it holds."""

import io
import lzma
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import IO

from mesures.fichiers import cipher, text
from mesures.fichiers.errors import Damaged, FileTooLarge, UnreadableFile, WrongKey
from portal.ui.french import format_number

MEGABYTE = 1 << 20
MAX_MEMBERS = 10_000
# An archive of encrypted archives, as one makes to upload a week at once.
MAX_DEPTH = 2
# Below this size an archive is harmless, whatever its ratio.
RATIO_FROM = 16 * MEGABYTE
SNIFFED = 4096
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError)
_OTHER_FORMATS = (b"%PDF", b"\xd0\xcf\x11\xe0", b"\x1f\x8b\x08", b"7z\xbc\xaf", b"Rar!", b"\x89PNG")


@dataclass(frozen=True)
class Limits:
    unzipped_bytes: int = 20_000 * MEGABYTE
    ratio: int = 500


@dataclass(frozen=True)
class Member:
    """A document, with its own name last and those of the archives around it before."""

    names: tuple[str, ...]
    stream: IO[bytes]
    is_workbook: bool = False


def members(
    file: IO[bytes], name: str, keys: Sequence[cipher.Key], limits: Limits
) -> Iterator[Member]:
    """Read each one before asking for the next. Its reader must catch `ZIP_ERRORS`."""
    size = file.seek(0, io.SEEK_END)
    if not size:
        raise UnreadableFile("Le fichier est vide.", code="fichier_vide")
    return _Opener(keys, limits, size).open(file, (name,))


@dataclass
class _Opener:
    keys: Sequence[cipher.Key]
    limits: Limits
    size: int
    unzipped: int = 0
    count: int = 0

    def open(self, file: IO[bytes], names: tuple[str, ...]) -> Iterator[Member]:
        file.seek(0)
        start = file.read(SNIFFED)
        file.seek(0)
        if start.startswith((cipher.ZIP_MARK, b"PK\x05\x06")):
            yield from self._unzip(file, names)
        elif opening := next(cipher.openings(start, self.keys), None):
            with tempfile.TemporaryFile() as clear:
                cipher.decrypt(file, opening, clear)
                yield from self._unzip(clear, names)
        elif text.is_text(start) or start.startswith(_OTHER_FORMATS) or not _is_enedis(names):
            yield Member(names, file)
        elif self.keys:
            raise WrongKey(
                "Le fichier est chiffré, et aucune clé de SGE_FILES_KEYS ne l’ouvre. Un "
                "administrateur doit y ajouter la clé qu’Enedis a fournie pour ce contrat."
            )
        else:
            raise WrongKey(
                "Le fichier est chiffré, et le portail n’a aucune clé. Un administrateur doit "
                "mettre dans SGE_FILES_KEYS celle qu’Enedis a fournie pour ce contrat."
            )

    def _unzip(self, file: IO[bytes], names: tuple[str, ...]) -> Iterator[Member]:
        try:
            archive = zipfile.ZipFile(file)
        except (*ZIP_ERRORS, ValueError, NotImplementedError):
            raise Damaged from None
        with archive:
            entries = [entry for entry in archive.infolist() if _is_content(entry)]
            self._admit(entries)
            if "xl/workbook.xml" in archive.namelist():
                yield Member(names, file, is_workbook=True)
                return
            if len(names) > MAX_DEPTH:
                raise FileTooLarge(
                    "L’archive contient trop de niveaux d’archives : décompressez-la."
                )
            for entry in sorted(entries, key=lambda entry: entry.filename):
                yield from self._entry(archive, entry, (*names, entry.filename.split("/")[-1]))

    def _entry(
        self, archive: zipfile.ZipFile, entry: zipfile.ZipInfo, names: tuple[str, ...]
    ) -> Iterator[Member]:
        try:
            stream = archive.open(entry)
        except (RuntimeError, NotImplementedError):
            raise UnreadableFile(
                "L’archive a un mot de passe ou une compression inconnue : décompressez-la, puis "
                "déposez son contenu."
            ) from None
        except (*ZIP_ERRORS, ValueError, OSError):
            raise Damaged from None
        with stream:
            start = stream.read(SNIFFED)
            stream.seek(0)
            if text.is_text(start) and not start.startswith(cipher.ZIP_MARK):
                yield Member(names, stream)
                return
            with tempfile.TemporaryFile() as inner:
                shutil.copyfileobj(stream, inner)
                yield from self.open(inner, names)

    def _admit(self, entries: list[zipfile.ZipInfo]) -> None:
        """Declared sizes are enough: `zipfile` never gives more than an entry declares."""
        self.unzipped += sum(entry.file_size for entry in entries)
        self.count += len(entries)
        if self.count > MAX_MEMBERS:
            raise FileTooLarge(f"L’archive contient plus de {format_number(MAX_MEMBERS)} fichiers.")
        if self.unzipped > self.limits.unzipped_bytes:
            raise FileTooLarge(
                f"Décompressée, l’archive ferait {megabytes(self.unzipped)} : la taille limite "
                f"est de {megabytes(self.limits.unzipped_bytes)} (SGE_FILES_MAX_UNZIPPED_MB)."
            )
        if self.unzipped > max(RATIO_FROM, self.size * self.limits.ratio):
            raise FileTooLarge(
                f"Décompressée, l’archive ferait {format_number(self.unzipped // self.size)} fois "
                f"sa taille : le taux de compression limite est de {self.limits.ratio} "
                "(SGE_FILES_MAX_RATIO)."
            )


def megabytes(size: int) -> str:
    return f"{format_number(-(-size // MEGABYTE))} Mo"


def _is_content(entry: zipfile.ZipInfo) -> bool:
    hidden = any(part.startswith(("__MACOSX", "._", ".DS_")) for part in entry.filename.split("/"))
    return bool(entry.file_size) and not hidden


def _is_enedis(names: tuple[str, ...]) -> bool:
    """Inside an archive, a stray picture must not pass for a file whose key is missing."""
    return len(names) == 1 or names[-1].lower().endswith(".zip")
