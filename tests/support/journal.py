from django.db import connection, transaction

from portal.audit.models import Evenement


def recorded(action):
    return list(Evenement.objects.filter(action=action).order_by("pk"))


def tamper(*statements):
    """As the database's superuser could."""
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET LOCAL session_replication_role = replica")
        cursor.execute(";".join(statements))
        cursor.execute("SET LOCAL session_replication_role = DEFAULT")
