from django.apps import AppConfig
from django.db.models.signals import post_migrate


class DemandesConfig(AppConfig):
    name = "demandes"
    verbose_name = "Changements de fournisseur"

    def ready(self) -> None:
        from demandes.models.referentiel import seed

        post_migrate.connect(seed, sender=self)
