import datetime as dt

import pytest

from mesures.models import Troncon
from mesures.periode import Periode
from mesures.series import COURBE
from mesures.services.store import store_curve
from points.services import consultation
from portal import paris
from portal.sandbox.sge.catalogue import C2
from tests.support.curves import flat
from tests.support.people import autoriser


class Site:
    """A real point, with a curve on a few days. Every date is a number of days ago."""

    prm = C2

    def __init__(self, user):
        self.user = user

    def authorise(self, nom, moved_in, signed, expires=-100, by=None, **fields):
        dates = {"titulaire_depuis": moved_in, "signee_le": signed, "expire_le": expires}
        dates = {name: self.day(ago) for name, ago in dates.items()}
        return autoriser(by or self.user, self.prm, client_nom=nom, **dates, **fields)

    def fill(self, *days_ago):
        self.point = consultation.consulter(prm=self.prm, user=self.user)
        for ago in days_ago:
            store_curve(self.point, COURBE, "W", flat(Periode.of_day(self.day(ago)), 70_000 + ago))

    def days(self):
        return sorted((paris.today() - run.jour).days for run in Troncon.objects.all())

    @staticmethod
    def day(ago):
        return paris.today() - dt.timedelta(days=ago)


@pytest.fixture
def site(sandbox, conseiller):
    return Site(conseiller)
