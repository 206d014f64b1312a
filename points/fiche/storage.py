"""Between a fiche and its tables."""

import functools
import json
from decimal import Decimal
from typing import Any, TypeVar

from django.db.models import Model, QuerySet, TextField
from django.db.models.expressions import RawSQL

from points.fiche import layout
from points.fiche.layout import Bloc, Fiche
from points.models import Point

Points = TypeVar("Points", bound=QuerySet[Point])


def _select(bloc: Bloc) -> str:
    """SQL for the current row of this block's table: a JSON array of columns, then children."""
    meta = bloc.model._meta
    parts = [f'{meta.db_table}."{column}"' for champ in bloc.champs for column in champ.columns]
    for child in bloc.blocs:
        table, key = child.model._meta.db_table, child.model._meta.pk.column
        rows = f"json_agg({_select(child)} ORDER BY {table}.{key})"
        link = f"{table}.{child.link}_id = {meta.db_table}.{meta.pk.column}"
        parts.append(f"(SELECT {rows} FROM {table} WHERE {link})")
    return f"json_build_array({', '.join(parts)})"


# Seventeen tables in one statement, hence of one moment, and no model instance for their rows.
_STORED = RawSQL(f"{_select(layout.POINT)}::text", (), TextField())


def with_fiche(points: Points) -> Points:
    """Makes `load` possible, and free of queries."""
    return points.annotate(stored_fiche=_STORED)


def load(point: Point) -> Fiche:
    """All that is stored, protected or not. Users see it through `selectors.reading`."""
    return _load(layout.POINT, json.loads(vars(point)["stored_fiche"], parse_float=Decimal))


def fetch(point: Point) -> Fiche:
    """`load`, from the database as it is now."""
    return load(with_fiche(Point.objects.only("pk")).get(pk=point.pk))


def save(point: Point, stored: Fiche, fiche: Fiche) -> None:
    """Rewrites the blocks that differ. The caller holds the point's lock."""
    for column, value in _columns(layout.POINT, fiche).items():
        setattr(point, column, value)
    point.save()
    for bloc in layout.POINT.blocs:
        if stored[bloc.name] != fiche[bloc.name]:
            if stored[bloc.name]:
                bloc.model._default_manager.filter(point=point).delete()
            _insert(bloc, point, fiche)


@functools.cache
def _readers(model: type[Model], columns: tuple[str, ...]) -> list[Any]:
    """What turns each column's JSON back into the value that its field holds."""
    fields = {field.name: field for field in model._meta.fields}
    return [fields[column].to_python for column in columns]


def _load(bloc: Bloc, stored: list[Any]) -> Fiche:
    row: Fiche = {}
    cells = iter(stored)
    for champ in bloc.champs:
        columns = tuple([read(next(cells)) for read in _readers(bloc.model, champ.columns)])
        row[champ.name] = None if columns == champ.kind.empty else champ.kind.from_columns(*columns)
    for child, rows in zip(bloc.blocs, cells, strict=True):
        row[child.name] = layout.held(child, [_load(child, each) for each in rows or ()])
    return row


def _columns(bloc: Bloc, row: Fiche) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for champ in bloc.champs:
        value = row[champ.name]
        stored = champ.kind.empty if value is None else champ.kind.to_columns(value)
        columns.update(zip(champ.columns, stored, strict=True))
    return columns


def _insert(bloc: Bloc, parent: Model, parent_row: Fiche) -> None:
    rows = layout.rows(bloc, parent_row)
    instances = bloc.model._default_manager.bulk_create(
        bloc.model(**{bloc.link: parent}, **_columns(bloc, row)) for row in rows
    )
    for instance, row in zip(instances, rows, strict=True):
        for child in bloc.blocs:
            _insert(child, instance, row)
