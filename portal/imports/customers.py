"""What imports still hold of a customer, for export and erasure. Callers check the permission."""

from collections.abc import Callable, Collection, Iterator

from django.db import transaction
from django.db.models import Q

from portal import identifiers
from portal.imports.models import Ligne, Lot, Sort

ERASED = "Ligne effacée à la demande du client."
ERASED_NAME = "Fichier (nom effacé)"

IsTheirs = Callable[[str, str], bool]


def naming(theirs: IsTheirs) -> Iterator[Ligne]:
    """The rows that still have their cells, and whose name and SIRET `theirs` accepts."""
    waiting = Ligne.objects.exclude(cellules={}).order_by("lot", "numero")
    return (ligne for ligne in waiting.iterator() if theirs(*customer_of(ligne)))


@transaction.atomic
def erase(*, points: Collection[str], autorisation_ids: Collection[int], theirs: IsTheirs) -> None:
    """An erased row stays as a reject that says so.

    A rejected row on one of their points goes whatever its name, which may be what was wrong.
    """
    named = [ligne.pk for ligne in naming(theirs)]
    on_their_points = Q(identifiant__in=points, sort=Sort.REJETEE)
    doomed = Q(pk__in=named) | Q(autorisation__in=autorisation_ids) | on_their_points
    # Files are often named after their customer, and their notices quote sheets' names.
    holding = Ligne.objects.filter(doomed | Q(demande__pce__in=points)).values("lot")
    Lot.objects.filter(pk__in=holding).update(nom=ERASED_NAME, avis=[])
    for lot in Lot.objects.filter(pk__in=holding).exclude(communes={}):
        if theirs(*_identity(lot.communes)):
            Lot.objects.filter(pk=lot.pk).update(communes={})
    # A row that repeats one of theirs has no cells left, but still has the file's.
    repeats = Q(
        identifiant__in=Ligne.objects.filter(doomed).exclude(identifiant="").values("identifiant"),
        sort=Sort.DEJA_LA,
    )
    Ligne.objects.filter(doomed | repeats | Q(demande__pce__in=points)).update(
        brut=None, corrections={}
    )
    Ligne.objects.exclude(cellules={}).filter(doomed).update(
        cellules={}, erreurs=[ERASED], avis=[], sort=Sort.REJETEE, empreinte="", mandat=""
    )


def customer_of(ligne: Ligne) -> tuple[str, str]:
    """A name and a SIRET, as typed."""
    return _identity(ligne.cellules)


def _identity(cells: dict[str, str]) -> tuple[str, str]:
    person = f"{cells.get('prenom', '')} {cells.get('nom', '')}"
    name = cells.get("client_nom") or cells.get("raison_sociale") or person
    return name, identifiers.compact(cells.get("client_siret") or cells.get("siret", ""))
