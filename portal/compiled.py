"""Querysets whose SQL is built once. On hot paths, building it takes longer than running it."""

import copy
import functools
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from django.core.exceptions import EmptyResultSet
from django.db import connections
from django.db.models import Expression, Field, Lookup, QuerySet
from django.db.models.sql import Query

Row = TypeVar("Row")


class Slot(Expression):
    """A value that is given at each run. It reaches the driver as it is, so None is not IS NULL."""

    def __init__(self, name: str) -> None:
        super().__init__(output_field=Field())
        self.name = name

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, tuple[Any, ...]]:
        return "%s", (self,)


class Among(Lookup[Any]):
    """`filter(Among(F("pk"), ids))` is `pk__in` for a slot that holds a list."""

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, tuple[Any, ...]]:
        column, parameters = self.process_lhs(compiler, connection)
        return f"{column} = ANY (%s)", (*parameters, self.rhs)


class _Filled(Query):
    """Hands its queryset a compiler whose work is already done."""

    done: Any
    statement: tuple[str, list[Any]]

    def get_compiler(self, using: Any = None, *_: Any, **__: Any) -> Any:
        compiler = copy.copy(self.done)
        compiler.connection, compiler.as_sql = connections[using], lambda: self.statement
        return compiler


class compiled(Generic[Row]):
    """Turns a function that returns a queryset into one that returns its rows.

    Only SQL is kept, never rows. Positional arguments shape the query, and each set of them has
    its own SQL; keyword arguments reach the function as `Slot`s. The function must read nothing
    else that can change, such as the date or a user's rights: give it a day and a `Viewer`.
    """

    def __init__(self, build: Callable[..., QuerySet[Any, Row]]) -> None:
        @functools.lru_cache(maxsize=512)
        def template(shape: tuple[Any, ...], slots: tuple[str, ...]) -> tuple[Any, ...]:
            queryset = build(*shape, **{name: Slot(name) for name in slots})
            compiler = queryset.query.get_compiler(queryset.db)
            try:
                return queryset, compiler, *compiler.as_sql()
            except EmptyResultSet:
                return queryset, compiler, "", ()

        self._template = template

    def __call__(self, *shape: Any, **values: Any) -> list[Row]:
        template, compiler, sql, parameters = self._template(shape, tuple(values))
        if not sql:
            return []
        queryset = template.all()
        query = queryset.query
        query.__class__, query.done = _Filled, compiler
        query.statement = sql, [values[p.name] if isinstance(p, Slot) else p for p in parameters]
        return list(queryset)

    def first(self, *shape: Any, **values: Any) -> Row | None:
        return next(iter(self(*shape, **values)), None)
