"""Django's PostgreSQL backend, starting the embedded server when a connection needs it."""

from typing import Any

import psycopg
from django.conf import settings
from django.db.backends.postgresql import base

from portal.stack.postgres import embedded


class DatabaseWrapper(base.DatabaseWrapper):
    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        server = embedded(settings.DATA_DIR)
        server.hold()
        try:
            return super().get_new_connection(conn_params)
        except psycopg.OperationalError:
            server.start()
            return super().get_new_connection(conn_params)
