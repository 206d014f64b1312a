from django.contrib import admin

from portal.audit.admin_base import ReadOnlyAdmin
from portal.imports.models import Lot


@admin.register(Lot)
class LotAdmin(ReadOnlyAdmin[Lot]):
    """Rows are left out: they are customers' data, shown to those who may import."""

    list_display = ["__str__", "nature", "total", "user", "cree_le", "lance_le"]
    list_filter = ["nature", "cree_le"]
    list_select_related = ["user"]
    search_fields = ["=id", "user__username"]
    fields = ["nature", "total", "collecter", "user", "organisation", "cree_le", "lance_le", "job"]
