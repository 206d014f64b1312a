"""What imports still hold of a customer who asked to be erased. Callers check the permission."""

from collections.abc import Callable, Collection

from django.db import transaction
from django.db.models import Q

from portal import identifiers
from portal.imports.models import Ligne, Lot, Sort

ERASED = "Ligne effacée à la demande du client."
ERASED_NAME = "Fichier (nom effacé)"

IsTheirs = Callable[[str, str], bool]


@transaction.atomic
def erase(*, points: Collection[str], autorisation_ids: Collection[int], theirs: IsTheirs) -> None:
    """`theirs` judges a name and a SIRET. An erased row stays as a reject that says so.

    A rejected row on one of their points goes whatever its name, which may be what was wrong.
    """
    waiting = Ligne.objects.exclude(cellules={})
    named = [
        pk
        for pk, cells in waiting.values_list("pk", "cellules").iterator()
        if theirs(*_customer(cells))
    ]
    on_their_points = Q(identifiant__in=points, sort=Sort.REJETEE)
    doomed = Q(pk__in=named) | Q(autorisation__in=autorisation_ids) | on_their_points
    # Files are often named after their customer, and their notices quote sheets' names.
    holding = Ligne.objects.filter(doomed | Q(demande__pce__in=points)).values("lot")
    Lot.objects.filter(pk__in=holding).update(nom=ERASED_NAME, avis=[])
    waiting.filter(doomed).update(
        cellules={}, erreurs=[ERASED], avis=[], sort=Sort.REJETEE, empreinte="", mandat=""
    )


def _customer(cells: dict[str, str]) -> tuple[str, str]:
    person = f"{cells.get('prenom', '')} {cells.get('nom', '')}"
    name = cells.get("client_nom") or cells.get("raison_sociale") or person
    return name, identifiers.compact(cells.get("client_siret") or cells.get("siret", ""))
