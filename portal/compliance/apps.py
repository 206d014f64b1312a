from django.apps import AppConfig


class ComplianceConfig(AppConfig):
    name = "portal.compliance"
    verbose_name = "Conformité"

    def ready(self) -> None:
        from portal.compliance import deactivation  # noqa: F401
