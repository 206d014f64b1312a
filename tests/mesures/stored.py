"""Points whose measures are put straight into the store, so that each figure can be foreseen."""

import csv
import datetime as dt
import io

import openpyxl

from mesures import series
from mesures.periode import Periode
from mesures.samples import DatedValue
from mesures.services import store
from points.models import Point, Portefeuille
from tests.support.people import autoriser

PRM = "01234567890123"
WEEK = Periode(dt.date(2024, 1, 8), dt.date(2024, 1, 15))


def known(user, prm=PRM):
    point = Point.objects.create(prm=prm)
    Portefeuille.objects.create(point=point, organisation=user.organisation, ajoute_par=user)
    return point


def authorised(user, prm=PRM, **autorisation):
    autoriser(user, prm, **autorisation)
    return known(user, prm)


def put_curve(point, runs, key=series.COURBE, unite="W"):
    store.store_curve(point, key, unite, runs)


def put_days(point, values, key=series.ENERGIE):
    unite = "VA" if key.type == "PMAX" else "Wh"
    store.store_values(point, key, unite, [DatedValue(*each) for each in values.items()])


def get(client, route, prm=PRM, **query):
    response = client.get(f"/api/v1/points/{prm}/{route}/", query)
    assert response.status_code == 200, response.getvalue()
    return response if route == "export" else response.json()


def csv_rows(response, delimiter=","):
    text = response.getvalue().decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(text), delimiter=delimiter))


def sheets(response):
    """Each sheet's rows, as dictionaries."""
    book = openpyxl.load_workbook(io.BytesIO(response.getvalue()))
    tables = {sheet.title: list(sheet.values) for sheet in book}
    return {
        title: [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
        for title, rows in tables.items()
    }
