"""A value planted in protected data shows in no response once its authorisation has ended."""

import datetime as dt
import re

import pytest
from django.db.models import F, Value
from django.db.models.functions import Replace
from django.urls import reverse
from django.utils import timezone

from mesures.series import COURBE
from mesures.services.store import store_curve
from points.models import (
    CaracteristiquesReleve,
    Changement,
    ClasseTemporelle,
    Point,
    StructureTarifaire,
)
from points.services import autorisations
from portal.audit.models import Echange
from tests.access import expectations
from tests.access.routes import routes
from tests.support.curves import flat

WORD, WATTS = "Plantain", 73_519
# The word; the power as stored or shown; the energy of one day at that power.
PLANTED = re.compile(
    rf"{WORD}|(?<![\w.])(?:73\s?519|73[,.]5\d*\s?kW|1\s?764\s?456)\b", re.IGNORECASE
)
LISTS = ("points:liste", "points:autorisations", "desk:changements", "compliance:journal")


@pytest.fixture
def planted(world):
    point = world.records["point"]
    Point.objects.update(segment_libelle=WORD)
    StructureTarifaire.objects.update(
        formule_tarifaire_acheminement_libelle=WORD, puissance_souscrite_max_valeur=WATTS
    )
    ClasseTemporelle.objects.update(libelle=WORD)
    CaracteristiquesReleve.objects.update(media_releve_libelle=WORD)
    seen = {"avant_le": timezone.now(), "constate_le": timezone.now()}
    Changement.objects.create(point=point, libelle="Formule", apres=WORD, protege=True, **seen)
    Echange.objects.update(
        reponse=Replace(F("reponse"), Value("<libelle>"), Value(f"<libelle>{WORD}"))
    )
    store_curve(point, COURBE, "W", flat(world.periode, WATTS, pas=10))
    return world


def readings(world):
    """Every GET that someone is served, with the variants that export or search."""
    prm = world.records["point"].prm
    for route in routes():
        expect = expectations.of(route)
        allowed = expect.methods.get("get", set())
        readers = allowed & {"administrateur", "partenaire"} or allowed & {"gestionnaire"}
        if route.model and not route.name.endswith(("_changelist", "_change")):
            continue
        queries = [world.query(expect.on)]
        if route.name in LISTS:
            queries += [{"export": "csv"}, {"export": "xlsx"}]
        elif "export" in route.name:
            queries += [queries[0] | {"format": "xlsx", "maille": "echantillon"}]
        elif route.name == "desk:recherche":
            queries = [{"q": prm[:10]}, {"q": "zephyrine"}]
        url = world.url(route, expect.on)
        yield from ((route.name, who, url, query) for who in sorted(readers) for query in queries)
    yield (
        "admin:audit_echange_change",
        "administrateur",
        reverse("admin:audit_echange_change", args=[world.records["call"].pk]),
        {},
    )


def showing(world, requests):
    return [each for each in requests if PLANTED.search(world.ask(each[1], "get", *each[2:]).text)]


def test_nothing_shows_after_revocation_or_expiry(planted, monkeypatch):
    world, everything = planted, list(readings(planted))
    # One reader a request is enough to learn which ones show it.
    once_each = {(url, str(query)): (name, who, url, query) for name, who, url, query in everything}
    shown = showing(world, once_each.values())
    assert {name for name, *_ in shown} >= {
        *("desk:changements", "points:liste", "points:contrat", "points:historique"),
        *("mesures:point", "mesures:trace", "mesures:export", "mesures:multisite_export"),
        *("api:point-list", "api:point-detail", "api:point-mesures", "api:point-agregats"),
        *("compliance:entree", "admin:audit_echange_change", "admin:points_point_change"),
    }

    autorisation = world.records["autorisation"]
    with monkeypatch.context() as patch:
        patch.setattr("portal.paris.today", lambda: autorisation.expire_le + dt.timedelta(days=1))
        assert showing(world, shown) == []

    autorisations.revoquer(autorisation=autorisation, user=world.users["partenaire"])
    assert showing(world, everything) == []


def test_a_replayed_answer_forgets_too(world):
    _, api = world.clients["partenaire"]
    body, key = {"prm": world.records["point"].prm}, {"Idempotency-Key": "1"}
    assert api.post("/api/v1/points/", body, headers=key).json()["segment"]
    autorisations.revoquer(
        autorisation=world.records["autorisation"], user=world.users["partenaire"]
    )
    assert api.post("/api/v1/points/", body, headers=key).json()["segment"] is None
