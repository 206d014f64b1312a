"""Published files and bulk orders in Django admin, read-only. No copy of a file is shown."""

from django.contrib import admin

from mesures.models import Affaire, Commande, Fichier
from portal.audit.admin_base import ReadOnlyAdmin


@admin.register(Fichier)
class FichierAdmin(ReadOnlyAdmin[Fichier]):
    list_display = ["id", "nom", "flux", "job__etat", "points_charges", "points_ecartes", "recu_le"]
    list_filter = ["flux", "source", "job__etat", "garde"]
    list_select_related = ["job"]
    search_fields = ["nom", "demande__exact", "sha256__exact"]
    search_help_text = "Un nom de fichier, un numéro de demande ou une empreinte."
    exclude = ["prms_cites", "signature"]
    ordering = ["-id"]


@admin.register(Commande)
class CommandeAdmin(ReadOnlyAdmin[Commande]):
    list_display = ["id", "titre", "points", "job__etat", "job__user", "job__cree_le"]
    list_filter = ["job__etat"]
    list_select_related = ["job__user"]
    ordering = ["-id"]


@admin.register(Affaire)
class AffaireAdmin(ReadOnlyAdmin[Affaire]):
    list_display = ["id", "id_enedis", "commande", "type", "etat", "envoyee_le", "code_operateur"]
    list_filter = ["etat", "type"]
    list_select_related = ["commande"]
    search_fields = ["id_enedis__exact"]
    search_help_text = "Un numéro d’affaire d’Enedis."
    ordering = ["-id"]
