"""Shorthands for tests that collect from a SOAP server."""

import datetime as dt

from mesures import series
from mesures.models import Collecte
from mesures.periode import Periode
from mesures.services import collectes
from points.services.consultation import consulter
from portal import paris
from tests.support.jobs import run_jobs
from tests.support.people import autoriser


def ago(days):
    return paris.today() - dt.timedelta(days=days)


def last(days, until=0):
    return Periode(ago(days), ago(until))


def consulted(user, prm, **autorisation):
    autoriser(user, prm, **autorisation)
    return consulter(prm=prm, user=user)


def finished(collecte):
    run_jobs(skip_waits=True)
    return Collecte.objects.detailed().get(pk=collecte.pk)


def collect(user, point, periode, key=series.COURBE, **options):
    return finished(
        collectes.collecter(user=user, point=point, key=key, periode=periode, **options)
    )


def windows(sandbox, type="COURBE"):
    """The periods that Enedis was asked for, in order."""
    return [
        Periode(*(dt.date.fromisoformat(call.field(name)) for name in ("dateDebut", "dateFin")))
        for call in sandbox.received("mesures")
        if call.field("mesuresTypeCode") == type
    ]


def every_page(client, url, query=None):
    results = []
    while url:
        response = client.get(url, query)
        assert response.status_code == 200, response.content
        results += response.json()["results"]
        url, query = response.json()["next"], None
    return results
