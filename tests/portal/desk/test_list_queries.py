"""A list takes the same few queries for two rows as for many."""

import pytest
from django.urls import reverse
from django.utils import timezone

from points.models import Adresse, Changement, Point, Portefeuille
from portal.desk.views.changements import Changements
from portal.jobs import services as jobs
from portal.jobs.models import Queue
from tests.support.people import autoriser


def add_sites(user, numbers):
    now = timezone.now()
    for number in numbers:
        point = Point.objects.create(prm=f"{number:014}", consulte_le=now, protege_consulte_le=now)
        Adresse.objects.create(point=point, commune_libelle="PAU")
        Portefeuille.objects.create(point=point, organisation=user.organisation, ajoute_par=user)
        Changement.objects.create(point=point, protege=True, avant_le=now, constate_le=now)
        autoriser(user, point.prm)
        jobs.enqueue("essai", user=user, libelle="Essai", queue=Queue.BULK, point=point.prm)


@pytest.mark.parametrize("role", ["gestionnaire", "partenaire"])
@pytest.mark.parametrize(
    ("name", "queries"),
    [("points:liste", 8), ("points:autorisations", 6), ("desk:taches", 6), ("desk:changements", 7)],
)
def test_queries_do_not_grow_with_rows(
    request, db, client, django_assert_max_num_queries, role, name, queries
):
    user = request.getfixturevalue(role)
    client.force_login(user)
    for numbers in (range(2), range(2, 20)):
        add_sites(user, numbers)
        with django_assert_max_num_queries(queries):
            listing = client.get(reverse(name)).context["listing"]
        assert len(listing.page.rows) == numbers.stop


def test_a_count_stops_at_its_limit_but_never_before_the_page(
    client, partenaire, autre_partenaire, monkeypatch
):
    monkeypatch.setattr(Changements, "page_size", 2)
    monkeypatch.setattr(Changements, "count_limit", 3)
    add_sites(partenaire, range(5))
    add_sites(autre_partenaire, range(5, 9))
    client.force_login(partenaire)
    pages = [client.get(reverse("desk:changements"), {"page": page}) for page in (1, 2, 3)]
    assert [page.context["listing"].count_label.replace("\xa0", " ") for page in pages] == [
        "Plus de 3 changements",
        "Plus de 4 changements",
        "5 changements",
    ]
