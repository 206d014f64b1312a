"""The system's usual refusals, in French."""

import errno

_REASONS = {
    errno.EACCES: "ce compte n’y a pas accès",
    errno.EADDRNOTAVAIL: "cette adresse n’est pas celle de la machine",
    errno.EEXIST: "ce fichier existe déjà",
    errno.EISDIR: "c’est un dossier",
    errno.ENOENT: "fichier ou dossier introuvable",
    errno.ENOSPC: "le disque est plein",
    errno.ENOTDIR: "ce n’est pas un dossier",
    errno.EROFS: "le disque est en lecture seule",
}


def reason(error: OSError) -> str:
    return _REASONS.get(error.errno or 0) or error.strerror or str(error)
