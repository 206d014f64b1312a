"""Between a fiche and its tables."""

from collections.abc import Iterator
from typing import Any, TypeVar

from django.db.models import Model, QuerySet

from points.fiche import layout
from points.fiche.layout import Bloc, Fiche
from points.models import Point

Points = TypeVar("Points", bound=QuerySet[Point])


def _relations(bloc: Bloc, prefix: str = "", listed: bool = False) -> Iterator[tuple[str, bool]]:
    for child in bloc.blocs:
        in_list = listed or bool(child.key)
        yield prefix + child.name, in_list
        yield from _relations(child, f"{prefix}{child.name}__", in_list)


_JOINED = [path for path, listed in _relations(layout.POINT) if not listed]
_LISTED = [path for path, listed in _relations(layout.POINT) if listed]


def with_fiche(points: Points) -> Points:
    """Makes `load` free of queries, for any number of points."""
    return points.select_related(*_JOINED).prefetch_related(*_LISTED)


def load(point: Point) -> Fiche:
    """All that is stored, protected or not. What users see comes from `points.reading`."""
    return _load(layout.POINT, point)


def fetch(point: Point) -> Fiche:
    """`load`, from the database as it is now."""
    return load(with_fiche(Point.objects.all()).get(pk=point.pk))


def blank(point: Point) -> Fiche:
    """`fetch` for a point that was just created, without its costly join."""
    empty = {bloc.name: layout.held(bloc, []) for bloc in layout.POINT.blocs}
    return _values(layout.POINT, point) | empty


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


def _values(bloc: Bloc, instance: Model) -> Fiche:
    row: Fiche = {}
    for champ in bloc.champs:
        stored = tuple(getattr(instance, column) for column in champ.columns)
        row[champ.name] = None if stored == champ.kind.empty else champ.kind.from_columns(*stored)
    return row


def _load(bloc: Bloc, instance: Model) -> Fiche:
    row = _values(bloc, instance)
    for child in bloc.blocs:
        related: Any = getattr(instance, child.name, None)
        instances = related.all() if child.key else [related] if related else []
        row[child.name] = layout.held(child, [_load(child, each) for each in instances])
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
