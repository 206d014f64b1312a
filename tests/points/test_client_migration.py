"""Customers derived from what an earlier version stored, by the real migrations."""

import datetime as dt

import pytest
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

BEFORE, AFTER = ("points", "0006_filter_indexes"), ("points", "0009_client_required")
SIRET, SAME_COMPANY, OTHER_COMPANY = "00000000000018", "00000000000026", "11111111800019"

# Rows with the same first letter must end up with one customer, and no others.
STORED = [
    ("a", "Zoé Fictive", "1", {}),
    ("a", "FICTIVE zoe", "2", {}),
    ("a", "Zoe Fictive", "12", {}),
    ("a renamed", "Zoé Mariée", "3", {"renews": 2}),
    ("b namesake", "Zoé Fictive", "4", {}),
    ("c same point", "Alix Fictif", "1", {}),
    ("d partner's", "Zoé Fictive", "1", {"partner": True}),
    ("e", "Garage Fictif", "5", {"client_siret": SIRET}),
    ("e trade name", "Enseigne", "6", {"client_siret": SIRET}),
    ("e no SIRET", "GARAGE FICTIF", "5", {}),
    ("f buyer", "Garage Fictif", "5", {"client_siret": OTHER_COMPANY}),
    ("g branch", "Garage Fictif", "7", {"client_siret": SAME_COMPANY}),
    ("h partner's", "Garage Fictif", "8", {"client_siret": SIRET, "partner": True}),
]


@pytest.fixture
def migrate(db):
    """In an empty schema, which goes with the test's transaction."""
    with connection.cursor() as cursor:
        cursor.execute("CREATE SCHEMA earlier; SET LOCAL search_path = earlier")

    def to(target):
        connection.check_constraints()
        return MigrationExecutor(connection).migrate([target]).apps

    return to


def store(apps):
    Organisation = apps.get_model("accounts", "Organisation")
    ours, theirs = (Organisation.objects.create(nom=nom) for nom in ("Nous", "Courtier"))
    user = apps.get_model("accounts", "User").objects.create(username="a", organisation=ours)
    rows = []
    for _, nom, points, extra in STORED:
        row = apps.get_model("points", "Autorisation").objects.create(
            organisation=theirs if extra.get("partner") else ours,
            creee_par=user,
            client_nom=nom,
            client_siret=extra.get("client_siret", ""),
            remplace=rows[extra["renews"]] if "renews" in extra else None,
            nombre_points=len(points),
            portees=["mesures"],
            **dict.fromkeys(("signee_le", "expire_le", "titulaire_depuis"), dt.date(2025, 1, 1)),
        )
        for point in points:
            row.points.create(identifiant=point.zfill(14))
        rows.append(row)


def test_namesakes_are_joined_only_by_a_point_or_a_siret(migrate):
    store(migrate(BEFORE))
    with connection.cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")

    rows = MigrationExecutor(connection).migrate([AFTER]).apps.get_model("points", "Autorisation")

    letters = {}
    for (letter, nom, *_), row in zip(STORED, rows.objects.order_by("pk"), strict=True):
        assert row.client_nom == nom
        letters.setdefault(row.client, set()).add(letter[0])
    assert [each.pop() + "".join(each) for each in letters.values()] == list("abcdefgh")
    zoe, _, _, _, garage, *_ = letters
    assert (zoe.nom, zoe.type) == ("Zoé Mariée", "personne")
    assert (garage.siret, garage.type) == (SIRET, "entreprise")
