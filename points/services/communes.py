"""Loads the public file of postcodes."""

from django.db import connection, transaction

from points.models import Commune
from points.regles import communes
from portal.accounts.models import User
from portal.audit import journal


@transaction.atomic
def charger(*, content: bytes, user: User | None) -> int:
    """Replaces every commune with the file's, and counts them. A bad file changes nothing."""
    rows = communes.read(content)
    with connection.cursor() as cursor:
        # Two loads at once would each keep the other's rows. Readers do not wait.
        cursor.execute("LOCK TABLE points_commune IN EXCLUSIVE MODE")
    Commune.objects.all().delete()
    Commune.objects.bulk_create((Commune(**row._asdict()) for row in rows), batch_size=5000)
    count = len({row.code_insee for row in rows})
    journal.record("communes.chargees", user=user, details={"communes": count})
    return count
