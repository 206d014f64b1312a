"""Deprecated, and unused by the portal: write a plain queryset."""

import functools
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, Generic, TypeVar

from django.db.models import Expression, Field, Lookup, QuerySet

Row = TypeVar("Row")
_values: ContextVar[dict[str, Any]] = ContextVar("slot_values")


class Slot(Expression):
    """A value that is given at each run. It reaches the driver as it is, so None is not IS NULL."""

    def __init__(self, name: str) -> None:
        super().__init__(output_field=Field())
        self.name = name

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, tuple[Any, ...]]:
        return "%s", (_values.get()[self.name],)


class Among(Lookup[Any]):
    """`filter(Among(F("pk"), ids))` is `pk__in` for a slot that holds a list."""

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, tuple[Any, ...]]:
        column, before = self.process_lhs(compiler, connection)
        values, after = compiler.compile(self.rhs)
        return f"{column} = ANY ({values})", (*before, *after)


class compiled(Generic[Row]):
    """Turns a function that returns a queryset into one that returns its rows.

    The function runs once for each set of positional arguments, and gets its keyword arguments
    as `Slot`s.
    """

    def __init__(self, build: Callable[..., QuerySet[Any, Row]]) -> None:
        warnings.warn("compiled is deprecated: use a queryset", DeprecationWarning, stacklevel=2)

        @functools.lru_cache(maxsize=512)
        def queryset(shape: tuple[Any, ...], slots: tuple[str, ...]) -> QuerySet[Any, Row]:
            return build(*shape, **{name: Slot(name) for name in slots})

        self._queryset = queryset

    def __call__(self, *shape: Any, **values: Any) -> list[Row]:
        token = _values.set(values)
        try:
            return list(self._queryset(shape, tuple(values)).all())
        finally:
            _values.reset(token)

    def first(self, *shape: Any, **values: Any) -> Row | None:
        return next(iter(self(*shape, **values)), None)
