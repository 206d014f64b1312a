from django.contrib import admin

from portal.audit.admin_base import ReadOnlyAdmin
from portal.operations.models import Echeance, Processus


@admin.register(Processus)
class ProcessusAdmin(ReadOnlyAdmin[Processus]):
    list_display = ["nom", "role", "vu_le", "recoit"]
    list_filter = ["role"]
    search_fields = ["nom"]


@admin.register(Echeance)
class EcheanceAdmin(ReadOnlyAdmin[Echeance]):
    list_display = ["tache", "lancee_le"]
    search_fields = ["tache"]
