from django.apps import AppConfig
from django.db.models.signals import post_migrate


class AccountsConfig(AppConfig):
    name = "portal.accounts"
    verbose_name = "Comptes"

    def ready(self) -> None:
        from portal.accounts.services import sync_roles

        post_migrate.connect(sync_roles, sender=self)
