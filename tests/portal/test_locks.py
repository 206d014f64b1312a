import pytest
from django.db import connection

from portal.locks import first_free, try_lock
from tests.support.threads import at_once

pytestmark = pytest.mark.django_db(transaction=True)


def held_here():
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()"
        )
        return cursor.fetchone()[0]


def elsewhere(names):
    def take():
        with first_free(names) as place:
            return place, held_here()

    return at_once(take)[0]


def test_only_the_first_free_lock_is_taken():
    names = [f"essai:{n}" for n in range(128)]
    with try_lock(names[0]), try_lock(names[1]):
        assert elsewhere(names) == (2, 1)
        assert elsewhere(names[:2]) == (None, 0)
    assert elsewhere(names) == (0, 1)


def test_an_error_frees_the_lock():
    with pytest.raises(KeyError), first_free(["essai"]):
        raise KeyError
    assert held_here() == 0
