"""Sorts that are read in parts give the order of one plain query, page after page."""

import csv

import pytest
from django.utils import timezone

from points.models import Adresse, Point, StructureTarifaire
from points.views.listes import Points
from tests.support.people import autoriser

COUNT = 11


@pytest.fixture
def desk(client, gestionnaire, monkeypatch):
    monkeypatch.setattr(Points, "page_size", 3)
    for n in range(COUNT):
        point = Point.objects.create(
            prm=f"{50000000000000 + n}",
            segment_code=["C5", "C4", "", "C2"][n % 4],
            protege_consulte_le=timezone.now() if n != 7 else None,
        )
        Adresse.objects.create(point=point, commune_libelle=["PAU", "LAON", "CAEN"][n % 3])
        if n % 5:
            power = [6, None, 36, 9][n % 4]
            StructureTarifaire.objects.create(point=point, puissance_souscrite_max_valeur=power)
        if n % 3:
            autoriser(gestionnaire, point.prm)
    client.force_login(gestionnaire)
    return client


def paged(desk, tri):
    pages = [desk.get("/points/", {"tri": tri, "page": n}).context["listing"] for n in range(1, 6)]
    return [point.prm for listing in pages for point in listing.page.rows]


@pytest.mark.parametrize("sign", ["", "-"])
@pytest.mark.parametrize("key", ["segment", "puissance", "commune"])
def test_pages_follow_the_order_of_the_export(desk, key, sign):
    export = desk.get("/points/", {"tri": sign + key, "export": "csv-standard"})
    exported = [row["PRM"] for row in csv.DictReader(export.getvalue().decode().splitlines())]
    assert len(exported) == COUNT
    assert paged(desk, sign + key) == exported


@pytest.mark.parametrize("tri", ["commune", "-commune"])
def test_a_point_without_an_address_comes_last(desk, tri):
    bare = Point.objects.create(prm="50000000000099")
    assert paged(desk, tri)[COUNT:] == [bare.prm]


@pytest.mark.parametrize("tri", ["prm", "commune", "segment", "-puissance"])
def test_a_sorted_page_takes_few_queries(desk, tri, django_assert_max_num_queries):
    desk.get("/points/")
    with django_assert_max_num_queries(10):
        desk.get("/points/", {"tri": tri})
