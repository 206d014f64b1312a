from django.core.exceptions import ValidationError

from portal.ui.french import format_number

MEGABYTE = 1024 * 1024
# How much of a file is looked at in one go.
CHUNK = 32 * 1024
MAX_ROWS = 100_000
MAX_FILE_BYTES = 50 * MEGABYTE
MAX_COLUMNS = 200
MAX_CELL = 2000
# The header may follow a title and notes.
HEADER_WITHIN = 30


def too_many_rows() -> ValidationError:
    message = f"Le fichier dépasse {format_number(MAX_ROWS)} lignes : coupez-le en plusieurs."
    return ValidationError(message, code="trop_de_lignes")


def too_heavy() -> ValidationError:
    message = f"Le fichier dépasse {MAX_FILE_BYTES // MEGABYTE} Mo : coupez-le en plusieurs."
    return ValidationError(message, code="trop_lourd")


def too_large_unpacked() -> ValidationError:
    message = (
        "Une fois décompressé, ce classeur est trop volumineux. "
        "Copiez le seul tableau dans un nouveau classeur, ou enregistrez-le en CSV."
    )
    return ValidationError(message, code="archive_trop_grande")
