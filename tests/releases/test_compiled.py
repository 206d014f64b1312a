"""A compiled query answers as the ORM would, from the database as it is now."""

import pytest
from django.db import connection
from django.db.models import F
from django.test.utils import CaptureQueriesContext

from portal.accounts.models import Organisation, User
from portal.compiled import Among, compiled
from tests.support.threads import at_once

pytestmark = pytest.mark.filterwarnings("ignore:compiled is deprecated")

with pytest.deprecated_call():

    @compiled
    def named(*, name):
        return User.objects.select_related("organisation").filter(username=name)


def test_each_run_reads_the_database_and_gives_new_objects(conseiller, partenaire):
    first = named.first(name="partenaire")
    Organisation.objects.filter(pk=partenaire.organisation_id).update(nom="Courtier Z")
    with CaptureQueriesContext(connection) as queries:
        again = named.first(name="partenaire")
        assert (first.organisation.nom, again.organisation.nom) == ("Courtier A", "Courtier Z")
    assert len(queries) == 1
    assert named(name="conseiller") == [conseiller]


@pytest.mark.parametrize("text", ["%s", "o'brien", "a\\b", "{x}"])
def test_text_stays_text(db, text):
    assert named.first(name=text) is None
    user = User.objects.create(username=text)
    assert named(name=text) == [user]


def test_sql_is_built_once_for_each_shape(conseiller, auditeur, partenaire):
    built = []

    @compiled
    def names(order, *, keys):
        built.append(order)
        users = User.objects.filter(Among(F("pk"), keys), is_active=True)
        return users.order_by(order).values_list("username", flat=True)

    assert names("username", keys=[conseiller.pk, auditeur.pk]) == ["auditeur", "conseiller"]
    assert names("username", keys=[]) == []
    assert names("-username", keys=[partenaire.pk, auditeur.pk]) == ["partenaire", "auditeur"]
    assert built == ["username", "-username"]


def test_a_query_that_can_match_nothing_is_not_sent(conseiller, django_assert_num_queries):
    nobody = compiled(lambda *, name: User.objects.none().filter(username=name))
    with django_assert_num_queries(0):
        assert nobody(name="conseiller") == []


@pytest.mark.django_db(transaction=True)
def test_threads_keep_their_own_values_and_connection():
    users = [User.objects.create(username=f"agent-{n}") for n in range(4)]

    def look_up(user):
        return lambda: {named.first(name=user.username).pk for _ in range(50)}

    assert at_once(*map(look_up, users)) == [{user.pk} for user in users]
