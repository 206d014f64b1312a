from django.contrib import admin

from portal.audit.admin_base import ReadOnlyAdmin
from portal.soap.models import Cadence, Liaison


@admin.register(Cadence)
class CadenceAdmin(ReadOnlyAdmin[Cadence]):
    list_display = ["cle", "prochain_creneau"]
    search_fields = ["cle"]


@admin.register(Liaison)
class LiaisonAdmin(ReadOnlyAdmin[Liaison]):
    list_display = ["operateur", "echecs", "depuis", "dernier_code", "reprise_le"]
    search_fields = ["operateur"]
