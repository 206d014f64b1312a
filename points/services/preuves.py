"""The documents and recordings behind authorisations."""

import hashlib
import re
from pathlib import PureWindowsPath

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.files import File
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.http import content_disposition_header

from points.models import Autorisation, Mode, Preuve
from points.regles.declaration import one_line
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.errors import Conflict

# How each accepted format starts, its type and its extension. No SVG: it can carry scripts.
FORMATS = (
    (rb"(\xef\xbb\xbf)?\s*%PDF-\d", "application/pdf", ".pdf"),
    (rb"\x89PNG\r\n\x1a\n", "image/png", ".png"),
    (rb"\xff\xd8\xff", "image/jpeg", ".jpg"),
    (rb"RIFF.{4}WEBP", "image/webp", ".webp"),
    (rb"II\*\x00|MM\x00\*", "image/tiff", ".tif"),
    (rb".{4}ftyp(heic|heix|mif1)", "image/heic", ".heic"),
)
# Only an oral consent is proved by one of these.
RECORDINGS = (
    (rb"ID3[\x02-\x04]\x00|\xff[\xe2\xe3\xf2\xf3\xfa\xfb]", "audio/mpeg", ".mp3"),
    (rb"RIFF.{4}WAVE", "audio/wav", ".wav"),
    (rb"OggS\x00", "audio/ogg", ".ogg"),
    (rb".{4}ftypM4A ", "audio/mp4", ".m4a"),
)


def examine(fichier: File, mode: str = "") -> Preuve:
    """An unsaved proof. Its type comes from the content, whatever the name or the browser says."""
    limit = settings.PREUVE_MAX_MB * 1024 * 1024
    fichier.seek(0)
    contenu = fichier.read(limit + 1)
    if len(contenu) > limit:
        raise _refusal(f"Ce fichier dépasse {settings.PREUVE_MAX_MB} Mo.", "fichier_trop_gros")
    recordings = RECORDINGS if mode == Mode.ORAL else ()
    for start, type_mime, extension in (*FORMATS, *recordings):
        if re.match(start, contenu[:1024], re.DOTALL):
            stem = one_line(PureWindowsPath(fichier.name or "").stem)[:140] or "preuve"
            return Preuve(
                nom_fichier=stem + extension,
                type_mime=type_mime,
                taille=len(contenu),
                sha256=hashlib.sha256(contenu).hexdigest(),
                contenu=contenu,
            )
    message = "Ce fichier n’est ni un PDF ni une image (JPEG, PNG, WebP, TIFF ou HEIC)"
    message += ", ni un enregistrement (MP3, WAV, Ogg ou M4A)." if recordings else "."
    raise _refusal(message, "type_de_fichier")


@transaction.atomic
def joindre(*, autorisation: Autorisation, user: User, fichier: File) -> Preuve:
    """Adds the missing proof. The same file again is harmless; another one is refused."""
    user.require(Droit.DECLARER_AUTORISATION)
    preuve = examine(fichier, autorisation.mode)
    autorisation = Autorisation.objects.locked_for(user, autorisation.pk)
    if existing := Preuve.objects.filter(autorisation=autorisation).first():
        if existing.sha256 == preuve.sha256:
            return existing
        message = "Cette autorisation a déjà sa preuve, qui ne se remplace pas."
        raise Conflict(message, code="preuve_deja_jointe")
    preuve.autorisation, preuve.ajoutee_par = autorisation, user
    preuve.save(force_insert=True)
    autorisation.save(update_fields=["modifie_le"])
    _journal("preuve.ajoutee", preuve, user)
    return preuve


def telecharger(*, autorisation_id: int, user: User) -> HttpResponse:
    """A download, never a page: the browser does not interpret the file within the site."""
    user.require(Droit.LIRE_AUTORISATIONS)
    autorisation = Autorisation.objects.get_for(user, autorisation_id)
    preuve = get_object_or_404(Preuve, autorisation=autorisation)
    _journal("preuve.lue", preuve, user)
    headers = {
        "Content-Disposition": content_disposition_header(True, preuve.nom_fichier),
        "Cache-Control": "private, no-store",
        "X-Content-Type-Options": "nosniff",
    }
    return HttpResponse(bytes(preuve.contenu), content_type=preuve.type_mime, headers=headers)


def _journal(action: str, preuve: Preuve, user: User) -> None:
    journal.record(action, user=user, autorisation_id=preuve.pk, details={"sha256": preuve.sha256})


def _refusal(message: str, code: str) -> ValidationError:
    return ValidationError({"fichier": ValidationError(message, code=code)})
