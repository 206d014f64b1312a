"""No watt-hour appears or vanishes between what is stored and what any reader gets."""

import datetime as dt
from fractions import Fraction
from itertools import pairwise

import pytest
from hypothesis import HealthCheck, given, settings

from mesures.access import reading
from mesures.models import Troncon
from mesures.series import COURBE
from mesures.views import graphiques
from tests.mesures.stored import authorised, csv_rows, get, put_curve, sheets
from tests.support.curves import clock_change_curves, watt_minutes
from tests.support.people import api_client


@pytest.fixture
def point(conseiller):
    return authorised(conseiller)


@settings(max_examples=10, suppress_health_check=list(HealthCheck))
@given(clock_change_curves())
def test_energy_is_conserved_across_clock_changes(conseiller, point, drawn):
    periode, runs = drawn
    Troncon.objects.all().delete()
    put_curve(point, runs)
    client = api_client(conseiller)
    query = {"type": "COURBE", "debut": periode.debut, "fin": periode.fin}
    exact = pytest.approx(watt_minutes(runs) / 60, abs=0.001)
    peak = max(value for run in runs for value in run.valeurs if value is not None)

    for maille in ("heure", "jour", "mois"):
        found = get(client, "agregats", maille=maille, **query)["results"]
        assert sum(each["energie"] or 0 for each in found) == exact
        assert max(each["maximum"] or 0 for each in found) == peak
    for maille in ("echantillon", "heure", "jour", "mois"):
        rows = csv_rows(get(client, "export", maille=maille, **query))
        assert float(sum(Fraction(row["energie_wh"] or 0) for row in rows)) == exact
        assert all(before["fin"] == after["debut"] for before, after in pairwise(rows))
        bounds = map(dt.datetime.fromisoformat, (rows[0]["debut"], rows[-1]["fin"]))
        assert tuple(bounds) == (periode.start, periode.end)
    french = csv_rows(get(client, "export", format="csv", **query), ";")
    assert sum(float(row["Énergie (Wh)"].replace(",", ".") or 0) for row in french) == exact
    (cells,) = sheets(get(client, "export", format="xlsx", maille="heure", **query)).values()
    assert sum(row["Énergie (Wh)"] or 0 for row in cells) == exact
    assert graphiques.serie(reading(conseiller, point, COURBE), periode)["energie"] == exact
    total = get(client, "synthese", **query)["energie"]["energie_wh"]
    assert total == round(watt_minutes(runs) / 60)
