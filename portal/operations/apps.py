from django.apps import AppConfig
from django.db.backends.signals import connection_created

from portal.stack import connections


class OperationsConfig(AppConfig):
    name = "portal.operations"
    verbose_name = "Exploitation"

    def ready(self) -> None:
        connection_created.connect(connections.prepare)
