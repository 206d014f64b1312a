"""Changes to how a lot's rows are read. The services check rights and journal them."""

from collections.abc import Mapping, Sequence

from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from portal.errors import Conflict
from portal.imports import staging
from portal.imports.models import Ligne, Lot, Sort
from portal.imports.reading import cells, table
from portal.imports.rows import KINDS


def correctable(lot: Lot, numero: int) -> Ligne:
    if ligne := lot.lignes.filter(numero=numero, brut__isnull=False).first():
        return ligne
    raise Conflict("Cette ligne ne peut plus être corrigée.", code="ligne_close")


def set_columns(lot: Lot, cles: Sequence[str | None]) -> None:
    """Says which column each heading of the file is read as; None leaves it out."""
    columns = {column.key: column for column in KINDS[lot.nature].columns}
    chosen, point = [key for key in cles if key], next(iter(columns.values()))
    if len(cles) != len(lot.titres) or not columns.keys() >= set(chosen):
        raise ValidationError("Ces colonnes ne sont pas celles du fichier : rechargez la page.")
    if twice := next((key for key in chosen if chosen.count(key) > 1), None):
        label = columns[twice].label
        raise ValidationError(f"Deux colonnes sont lues comme « {label} » : gardez-en une seule.")
    if point.key not in chosen:
        raise ValidationError(f"Une des colonnes doit être lue comme « {point.label} ».")
    moved = [key for key, before in zip(cles, lot.cles, strict=True) if key and key != before]
    if dates := [key for key in moved if columns[key].parse in cells.DATES]:
        order = table.DateOrder(dates)
        rows = lot.lignes.filter(brut__isnull=False).order_by("numero")
        for numero, brut in rows.values_list("numero", "brut").iterator():
            order.note(numero, table.by_key(cles, brut or ()))
        order.require_day_first()
    lot.cles = [key or None for key in cles]
    others = [each for each in lot.avis if not each.startswith(table.IGNORED)]
    lot.avis = [*others, *table.ignored(lot.titres, lot.cles)]


def type_over(lot: Lot, ligne: Ligne, cellules: Mapping[str, str]) -> None:
    """Keeps only the cells that differ, so that the others still follow the lot's settings."""
    known = {column.key for column in KINDS[lot.nature].columns}
    before = staging.own_cells(lot, ligne)
    typed = {key: table.tidy(cell) for key, cell in cellules.items() if key in known}
    ligne.corrections |= {key: cell for key, cell in typed.items() if cell != before.get(key, "")}
    # The user has seen each cell under its heading.
    ligne.decalee = False
    ligne.save(update_fields=["corrections", "decalee"])


def reopen(lignes: QuerySet[Ligne]) -> int:
    """Forgets the verdict on those that can still be corrected, and counts them."""
    return lignes.filter(brut__isnull=False).update(
        sort=Sort.A_CONTROLER,
        erreurs=[],
        avis=[],
        identifiant="",
        empreinte="",
        mandat="",
        essais=0,
        autorisation=None,
        demande=None,
    )
