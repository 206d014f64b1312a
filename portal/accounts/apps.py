from django.apps import AppConfig
from django.contrib.admin import apps as admin_apps
from django.db.models.signals import post_migrate


class AccountsConfig(AppConfig):
    name = "portal.accounts"
    verbose_name = "Comptes"

    def ready(self) -> None:
        from portal.accounts import receivers, services  # noqa: F401

        post_migrate.connect(services.sync_roles, sender=self)


class AdminConfig(admin_apps.AdminConfig):
    default = False
    default_site = "portal.accounts.admin_site.PortalAdminSite"
