"""A list page that filters, sorts, pages, exports and acts in bulk, with its state in the URL."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from html import escape
from itertools import islice
from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.shortcuts import redirect, render
from django.utils.html import conditional_escape, format_html
from django.utils.safestring import SafeString

from portal import paris
from portal.accounts.guards import PageRequest
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.errors import PortalError
from portal.ui import french, spreadsheets
from portal.ui.templatetags import ui

# Counting stops here, so that a page costs the same whatever the size of the table.
COUNT_LIMIT = 1000
# For rows that each cost a look at the access rule.
COSTLY_COUNT_LIMIT = 100
EXPORT_BATCH = 1000


@dataclass(frozen=True)
class Column:
    """`value` defaults to the attribute named `key`; `sort` is the ORM field to order by."""

    key: str
    label: str
    value: Callable[[Any], Any] | None = None
    sort: str = ""
    url: Callable[[Any], str] | None = None
    tone: Callable[[Any], str] | None = None
    html: Callable[[Any], str] | None = None
    css: str = ""
    identifier: bool = False
    shown: bool = True
    exported: bool = True

    def of(self, row: Any) -> Any:
        return self.value(row) if self.value else getattr(row, self.key)

    def text(self, row: Any) -> Any:
        return ui.display(self.of(row))

    def cell(self, row: Any) -> SafeString:
        """Made here, because a template takes three times as long over a page's cells."""
        html: str
        if self.html:
            html = conditional_escape(self.html(row))
        elif self.identifier:
            html = ui.identifier(self.of(row))
        elif self.tone and self.of(row):
            html = ui.badge(self.text(row), self.tone(row))
        else:
            html = conditional_escape(self.text(row))
        if url := self.url and self.url(row):
            html = format_html('<a href="{}">{}</a>', url, html)
        return SafeString(f'<td class="{escape(self.css)}">{html}</td>')


@dataclass(frozen=True)
class BulkAction:
    """`run` gets the chosen rows, and returns a message of success or a response of its own."""

    name: str
    label: str
    run: Callable[[PageRequest, QuerySet[Any]], str | HttpResponseBase]
    droit: Droit
    icon: str = "play"
    confirm: str = ""


@dataclass(frozen=True)
class Page:
    rows: list[Any]
    number: int
    first: int
    has_next: bool

    @property
    def last(self) -> int:
        return self.first + len(self.rows) - 1


class Listing:
    singular = "résultat"
    plural = "résultats"
    icon = "inbox"
    empty_title = "Rien pour l’instant"
    empty_text = ""
    columns: Sequence[Column] = ()
    actions: Sequence[BulkAction] = ()
    # A template with inputs that the actions read, drawn beside their buttons.
    bulk_options = ""
    filterset_class: Any = None
    default_sort = ""
    # Used when no column is sorted on.
    natural_order: Sequence[str] = ("-pk",)
    page_size = 25
    count_limit = COUNT_LIMIT
    bulk_limit = 1000
    exportable = True

    def __init__(self, request: PageRequest, queryset: QuerySet[Any]) -> None:
        """`queryset` holds only what the user may see."""
        self.request, self.visible = request, queryset
        self.filterset = self.filterset_class and self.filterset_class(
            request.GET, queryset, request=request
        )
        if self.filterset:
            queryset = self.filterset.qs if self.filterset.is_valid() else queryset.none()
        self.queryset = queryset.order_by(*self._ordering())

    def prepare(self, rows: list[Any]) -> None:
        """Override to load what a page, or a batch of an export, needs in one go."""

    def load(self, keys: list[Any]) -> Iterable[Any]:
        """The rows of a page, in any order. The keys come from `queryset`."""
        return self.visible.filter(pk__in=keys).order_by()

    def strata(self, key: str) -> Sequence[QuerySet[Any]]:
        """Override where no index can give the order of column `key`.

        Returns `queryset` cut into parts that each have one, all in ascending order.
        """
        return ()

    def record_export(self, format: str) -> None:
        details = {"liste": self.queryset.model._meta.label_lower, "format": format}
        journal.record("liste.exportee", user=self.request.user, details=details)

    def respond(self, template: str, context: dict[str, Any] | None = None) -> HttpResponseBase:
        if self.request.method == "POST":
            return self._act()
        if self.exportable and "export" in self.request.GET:
            return self._export(self.request.GET.get("export", ""))
        if self.request.htmx.target == "list":
            template = "ui/list_results.html"
        return render(self.request, template, {"listing": self, **(context or {})})

    @cached_property
    def sort(self) -> str:
        asked = self.request.GET.get("tri", "")
        sortable = {column.key for column in self.columns if column.sort}
        return asked if asked.removeprefix("-") in sortable else self.default_sort

    def _ordering(self) -> list[str]:
        if not self.sort:
            return list(self.natural_order)
        sign = "-" if self.sort.startswith("-") else ""
        field = next(c.sort for c in self.columns if c.key == self.sort.removeprefix("-"))
        return [sign + field, sign + "pk"]

    @cached_property
    def page(self) -> Page:
        asked = self.request.GET.get("page", "")
        number = max(int(asked), 1) if asked.isdecimal() and len(asked) < 8 else 1
        start = (number - 1) * self.page_size
        keys = self._keys(start, self.page_size + 1)
        shown = keys[: self.page_size]
        loaded = {row.pk: row for row in self.load(shown)}
        rows = [loaded[key] for key in shown if key in loaded]
        self.prepare(rows)
        return Page(rows, number, first=start + 1, has_next=len(keys) > len(shown))

    def _keys(self, start: int, size: int) -> list[Any]:
        """Keys alone: sorting whole rows, with their joins, takes several times longer."""
        strata = self.strata(self.sort.removeprefix("-"))
        if self.sort.startswith("-"):
            strata = [stratum.reverse() for stratum in reversed(strata)]
        keys: list[Any] = []
        for stratum in strata or [self.queryset]:
            found = list(stratum.values_list("pk", flat=True)[start : start + size - len(keys)])
            keys += found
            if len(keys) == size:
                break
            start = start - stratum.count() if strata and start and not found else 0
        return keys

    @cached_property
    def count_label(self) -> str:
        page = self.page
        if not page.has_next and (page.rows or page.number == 1):
            return french.counted(page.last, self.singular, self.plural)
        limit = max(self.count_limit, page.last) if page.rows else self.count_limit
        count = self.queryset.order_by().values("pk")[: limit + 1].count()
        if count > limit:
            return f"Plus de {french.counted(limit, self.singular, self.plural)}"
        return french.counted(count, self.singular, self.plural)

    @property
    def filter_form(self) -> Any:
        return self.filterset.form

    @property
    def filter_errors(self) -> list[str]:
        fields = self.filter_form if self.filterset else ()
        return [f"{field.label} : {error}" for field in fields for error in field.errors]

    @property
    def is_filtered(self) -> bool:
        return any(value for name, value in self.request.GET.items() if name not in ("tri", "page"))

    def headers(self) -> Iterator[dict[str, Any]]:
        for column in self.columns:
            states = {
                column.key: ("ascending", "arrow-up", f"-{column.key}"),
                f"-{column.key}": ("descending", "arrow-down", column.key),
            }
            direction, icon, next_sort = states.get(self.sort, ("", "chevrons-up-down", column.key))
            if column.shown:
                yield {
                    "column": column,
                    "direction": direction,
                    "icon": icon,
                    "next_sort": next_sort,
                }

    def table(self) -> Iterator[tuple[str, Any, SafeString]]:
        """Each row's key, its name for a screen reader, and its cells."""
        shown = [column for column in self.columns if column.shown]
        for row in self.page.rows:
            cells = SafeString("".join(column.cell(row) for column in shown))
            yield str(row.pk), shown[0].text(row), cells

    def allowed_actions(self) -> list[BulkAction]:
        return [action for action in self.actions if self.request.user.can(action.droit)]

    def _export(self, format: str) -> HttpResponseBase:
        if self.filter_errors:
            raise PortalError(" ".join(self.filter_errors))
        columns = [column for column in self.columns if column.exported]
        rows = ([column.of(row) for column in columns] for row in self.exported_rows())
        sheet = spreadsheets.Sheet(self.plural.capitalize(), [c.label for c in columns], rows)
        name = f"{french.fold(self.plural).replace(' ', '-')}-{paris.today()}"
        response = spreadsheets.download(name, format, sheet)
        self.record_export(format)
        return response

    def exported_rows(self) -> Iterator[Any]:
        rows = self.queryset.iterator(chunk_size=EXPORT_BATCH)
        while batch := list(islice(rows, EXPORT_BATCH)):
            self.prepare(batch)
            yield from batch

    def _act(self) -> HttpResponseBase:
        name = self.request.POST.get("action")
        action = next((action for action in self.actions if action.name == name), None)
        if action is None:
            raise PortalError("Cette action n’existe pas pour cette liste.")
        self.request.user.require(action.droit)
        chosen = self._chosen()
        count = chosen.order_by().values("pk")[: self.bulk_limit + 1].count()
        if not count:
            messages.warning(self.request, "Cochez d’abord au moins une ligne.")
        elif count > self.bulk_limit:
            limit = french.counted(self.bulk_limit, self.singular, self.plural)
            messages.error(self.request, f"Pas plus de {limit} à la fois : affinez les filtres.")
        else:
            outcome = action.run(self.request, chosen)
            if not isinstance(outcome, str):
                return outcome
            messages.success(self.request, outcome)
        return redirect(self.request.get_full_path())

    def _chosen(self) -> QuerySet[Any]:
        if self.request.POST.get("tout"):
            return self.queryset
        key = self.queryset.model._meta.pk
        ticked = [pk for pk in self.request.POST.getlist("selection") if pk.isprintable()]
        try:
            return self.queryset.filter(pk__in=[key.clean(pk, None) for pk in ticked])
        except ValidationError:
            return self.queryset.none()
