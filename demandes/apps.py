from django.apps import AppConfig
from django.db.models.signals import post_migrate


class DemandesConfig(AppConfig):
    name = "demandes"
    verbose_name = "Changements de fournisseur"

    def ready(self) -> None:
        from demandes.models.referentiel import seed
        from demandes.services.consentement import suivre_autorisation
        from points.models.client import POINT_LOOKUPS
        from points.signals import autorisation_changee

        post_migrate.connect(seed, sender=self)
        autorisation_changee.connect(suivre_autorisation)
        POINT_LOOKUPS.append("demandes__pce")
