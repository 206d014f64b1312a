"""The bases of every ModelAdmin: journalled, and quick on large tables."""

import json
from functools import cached_property
from typing import Any, TypeVar, cast

from django.contrib import admin
from django.contrib.admin.utils import unquote
from django.contrib.auth.base_user import AbstractBaseUser
from django.core.paginator import Paginator
from django.db import models
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.http import urlencode
from django.utils.text import capfirst

from portal import identifiers
from portal.audit import journal

M = TypeVar("M", bound=models.Model)
EXACT_COUNT_LIMIT = 10_000


class CheapPaginator(Paginator[Any]):
    """Counts exactly up to a limit, and beyond it takes the query planner's word."""

    @cached_property
    def count(self) -> int:
        rows = cast(models.QuerySet[Any], self.object_list).order_by().values("pk")
        counted = rows[: EXACT_COUNT_LIMIT + 1].count()
        if counted <= EXACT_COUNT_LIMIT:
            return counted
        return max(counted, json.loads(rows.explain(format="json"))[0]["Plan"]["Plan Rows"])


class JournalledAdmin(admin.ModelAdmin[M]):
    """Writes adds, edits and deletes to the journal, with field names but never values.

    Django's own log is left empty: it would keep each row's title, out of retention's reach.
    """

    paginator = CheapPaginator
    show_full_result_count = False
    show_facets = admin.ShowFacets.NEVER
    list_per_page = 50
    empty_value_display = "—"

    # The journal action for opening a row, on models that hold protected data.
    read_action = ""

    def journal_point(self, obj: M) -> str:
        """The PRM or PCE that a row is about, if any."""
        return ""

    def record(self, request: HttpRequest, action: str, obj: M, **details: Any) -> None:
        user = cast(AbstractBaseUser, request.user)
        journal.record(action, user=user, point=self.journal_point(obj), objet=obj, details=details)

    def construct_change_message(
        self, request: HttpRequest, form: Any, formsets: Any, add: Any = False
    ) -> Any:
        champs = set(form.changed_data)
        for formset in formsets or ():
            name = formset.model._meta.model_name
            champs |= {f"{name}.{field}" for row in formset for field in row.changed_data}
        return {"champs": sorted(champs)}

    def log_addition(self, request: HttpRequest, obj: M, message: Any) -> Any:
        self.record(request, "admin.ajout", obj, champs=_champs(message))

    def log_change(self, request: HttpRequest, obj: M, message: Any) -> Any:
        self.record(request, "admin.modification", obj, champs=_champs(message))

    def log_deletions(self, request: HttpRequest, queryset: Any) -> Any:
        for obj in queryset:
            self.record(request, "admin.suppression", obj)

    def history_view(
        self, request: HttpRequest, object_id: str, extra_context: Any = None
    ) -> HttpResponse:
        obj = self.get_object(request, unquote(object_id))
        if obj is None or not self.has_view_or_change_permission(request, obj):
            return super().history_view(request, object_id, extra_context)
        query = urlencode({"objet": journal.reference(obj)})
        return redirect(f"{reverse('admin:audit_evenement_changelist')}?{query}")

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        title = {"title": capfirst(self.opts.verbose_name_plural)}
        response = super().changelist_view(request, title | (extra_context or {}))
        listing = getattr(response, "context_data", {}).get("cl")
        if listing and not (listing.query or listing.get_filters_params()):
            # Or Django, which was spared the full count, offers to "show all".
            listing.full_result_count = listing.result_count
        return response

    def render_change_form(
        self,
        request: HttpRequest,
        context: dict[str, Any],
        add: bool = False,
        change: bool = False,
        form_url: str = "",
        obj: M | None = None,
    ) -> HttpResponse:
        if obj is not None and self.read_action:
            self.record(request, self.read_action, obj)
        # Django's own titles give "Modification de utilisateur".
        context["title"] = (
            f"Ajouter : {self.opts.verbose_name}" if add else capfirst(self.opts.verbose_name)
        )
        return super().render_change_form(request, context, add, change, form_url, obj)

    def get_search_results(
        self, request: HttpRequest, queryset: models.QuerySet[M], search_term: str
    ) -> tuple[models.QuerySet[M], bool]:
        compact = identifiers.compact(search_term)
        term = compact if identifiers.PCE.fullmatch(compact) else search_term
        return super().get_search_results(request, queryset, term)


class ReadOnly:
    """For a ModelAdmin or an inline whose rows nobody may change, superusers included."""

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


class ReadOnlyAdmin(ReadOnly, JournalledAdmin[M]):
    pass


class ReadOnlyInline(ReadOnly, admin.TabularInline[Any, Any]):
    extra = 0


def _champs(message: Any) -> list[str]:
    return message["champs"] if isinstance(message, dict) else []
