"""What retention and erasure do to this app's rows. The caller checks rights and journals."""

from collections.abc import Iterable

import pgtrigger
from django.db import transaction

from points.fiche import protection, storage
from points.models import Autorisation, Point

_GUARDS = (
    "points.Autorisation:never_deleted",
    "points.AutorisationPoint:never_deleted",
    "points.Preuve:never_deleted",
    # A renewal loses its link to the authorisation that it replaced.
    "points.Autorisation:is_final",
)


def delete_autorisations(ids: Iterable[int]) -> None:
    with transaction.atomic(), pgtrigger.ignore(*_GUARDS):
        Autorisation.objects.filter(pk__in=list(ids)).delete()


@transaction.atomic
def clear_protected(prm: str) -> None:
    """Drops the point's protected part, its history and its labels, if the point is known."""
    if point := Point.objects.select_for_update(no_key=True).filter(prm=prm).first():
        stored = storage.fetch(point)
        point.protege_consulte_le = None
        storage.save(point, stored, protection.public_part(stored))
        point.changements.filter(protege=True).delete()
        point.portefeuilles.update(libelle="")
