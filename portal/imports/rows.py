"""What happens to a lot's rows: checked a batch at a time, then imported one by one."""

from django.core.exceptions import ValidationError
from django.db import transaction

from portal.accounts.models import User
from portal.errors import Forbidden, PortalError
from portal.imports import mandats, refusals, staging
from portal.imports.electricite import Electricite
from portal.imports.gaz import Gaz
from portal.imports.kind import Kind, Values
from portal.imports.models import Ligne, Lot, Nature, Sort
from portal.imports.reading.cells import parse_row
from portal.imports.reading.table import SHIFTED
from portal.soap import health
from portal.soap.errors import SetupError, TryLater, Unreachable

KINDS: dict[str, type[Kind]] = {Nature.POINTS: Electricite, Nature.DEMANDES: Gaz}
BATCH = 500
MAX_ATTEMPTS = 3
_CHECKED = [
    *("cellules", "erreurs", "avis", "sort", "identifiant"),
    *("empreinte", "mandat", "autorisation", "demande"),
    *("brut", "corrections"),
]


@transaction.atomic
def check_batch(lot: Lot, user: User) -> int:
    """Returns how many rows it checked. Calls nobody and writes only to the lot."""
    kind = KINDS[lot.nature](lot, user)
    unchecked = lot.lignes.filter(sort=Sort.A_CONTROLER).order_by("numero")
    lignes = list(unchecked.select_for_update()[:BATCH])
    rows = [(ligne, _read(kind, ligne)) for ligne in lignes]
    recorded = mandats.recorded(lot, lignes)
    for ligne in lignes:
        ligne.autorisation = recorded.get((ligne.identifiant, ligne.mandat))
        if ligne.autorisation and ligne.autorisation.revoquee_le:
            ligne.rejeter(mandats.revoked(ligne.autorisation))
    kind.review([(ligne, values) for ligne, values in rows if ligne.sort == Sort.PRETE])
    _mark_repeats(lot, lignes)
    Ligne.objects.bulk_create(
        lignes, update_conflicts=True, unique_fields=["pk"], update_fields=_CHECKED
    )
    return len(lignes)


def _read(kind: Kind, ligne: Ligne) -> Values:
    if ligne.brut is not None:
        ligne.cellules = staging.cells_of(kind.lot, ligne)
        ligne.erreurs = [SHIFTED] if ligne.decalee else []
    row = parse_row(ligne.cellules, kind.columns)
    ligne.identifiant, ligne.avis = row.values.get(kind.columns[0].key, ""), row.notices
    ligne.sort, ligne.empreinte = Sort.PRETE, mandats.digest(row.values)
    if row.errors or ligne.erreurs:
        ligne.rejeter(*row.errors)
        return row.values
    try:
        if mandat := kind.mandat(row.values):
            ligne.mandat = mandats.digest_of(mandat)
    except ValidationError as error:
        ligne.rejeter(*refusals.explain(error, kind.columns))
    return row.values


def _mark_repeats(lot: Lot, lignes: list[Ligne]) -> None:
    kept = [ligne for ligne in lignes if ligne.sort != Sort.REJETEE]
    earlier = lot.lignes.filter(identifiant__in=[ligne.identifiant for ligne in kept])
    firsts = earlier.exclude(sort=Sort.REJETEE).order_by("identifiant", "numero")
    seen = {ligne.identifiant: ligne for ligne in firsts.distinct("identifiant")}
    for ligne in kept:
        first = seen.setdefault(ligne.identifiant, ligne)
        if first is ligne:
            continue
        ligne.demande = None
        if first.empreinte == ligne.empreinte:
            ligne.avis = [f"Identique à la ligne {first.numero}."]
            ligne.clore(Sort.DEJA_LA)
        elif ligne.sort == Sort.PRETE:
            ligne.rejeter(f"Ce point figure déjà ligne {first.numero}, avec d’autres valeurs.")


def import_row(ligne: Ligne, user: User) -> None:
    """Raises only what is not this row's fault: an outage, a bad set-up, a lost permission."""
    kind = KINDS[ligne.lot.nature](ligne.lot, user)
    values = parse_row(ligne.cellules, kind.columns).values
    try:
        if ligne.autorisation is None and (mandat := kind.mandat(values)):
            mandats.declare(ligne, mandat, user)
            ligne.refresh_from_db(fields=["autorisation", "sort", "erreurs"])
        elif ligne.autorisation and ligne.autorisation.revoquee_le:
            raise ValidationError(mandats.revoked(ligne.autorisation))
        if ligne.sort == Sort.PRETE:
            kind.apply(ligne, values)
    except (SetupError, Forbidden, Unreachable):
        raise
    except (PortalError, ValidationError) as error:
        if isinstance(error, TryLater) and _deserves_another_try(ligne, error):
            raise
        ligne.rejeter(*refusals.explain(error, kind.columns))
        ligne.save()


def _deserves_another_try(ligne: Ligne, error: TryLater) -> bool:
    """One point that keeps failing must not hold up the rows behind it."""
    if not health.outage(error.operator):
        ligne.essais += 1
        ligne.save(update_fields=["essais"])
    return ligne.essais < MAX_ATTEMPTS
