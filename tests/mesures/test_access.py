import datetime as dt

import pytest
from django.http import Http404
from django.utils import timezone

from mesures import access, series
from mesures.qualite import Qualite
from mesures.samples import DatedValue, Dial, IndexReading, Run
from mesures.services import store
from points.models import Point, Portee, Portefeuille
from portal import paris
from portal.errors import AutorisationRequired, Forbidden
from tests.support.people import autoriser

MOVED_IN = dt.date(2024, 2, 10)
DAYS = [MOVED_IN + dt.timedelta(days=n) for n in (-1, 0, 1)]
MONTHS = [dt.date(2024, month, 1) for month in (1, 2, 3)]


@pytest.fixture
def point(db):
    point = Point.objects.create(prm="09111642617347")
    midnights = [paris.midnight(day) for day in DAYS]
    store.store_curve(point, series.COURBE, "W", [Run(m, 30, [1], [Qualite()]) for m in midnights])
    store.store_values(point, series.ENERGIE, "Wh", [DatedValue(day, 1) for day in DAYS])
    store.store_values(point, series.PMAX_MENSUELLE, "VA", [DatedValue(m, 1) for m in MONTHS])
    readings = [IndexReading(Dial("totalisateur"), instant, 1) for instant in midnights]
    store.store_indexes(point, series.INDEX, "Wh", readings)
    return point


def months(user, point):
    return [row.jour for row in access.reading(user, point, series.PMAX_MENSUELLE).valeurs()]


def test_a_new_occupant_never_sees_the_last_one(conseiller, point):
    autoriser(conseiller, point.prm, titulaire_depuis=MOVED_IN)
    assert [r.jour for r in access.reading(conseiller, point, series.COURBE).troncons()] == DAYS[1:]
    assert [r.jour for r in access.reading(conseiller, point, series.ENERGIE).valeurs()] == DAYS[1:]
    releves = access.reading(conseiller, point, series.INDEX).releves()
    assert [paris.day_of(row.instant) for row in releves] == DAYS[1:]
    assert months(conseiller, point) == MONTHS[2:]
    (many,) = access.readings(conseiller, [point], series.COURBE)
    assert [row.jour for row in many.troncons()] == DAYS[1:]


@pytest.mark.parametrize(
    ("portee", "refused"), [(Portee.MESURES, series.COURBE), (Portee.COURBE, series.ENERGIE)]
)
def test_curves_and_other_measures_have_their_own_scope(conseiller, point, portee, refused):
    autoriser(conseiller, point.prm, portees=[portee])
    with pytest.raises(AutorisationRequired):
        access.reading(conseiller, point, refused)
    assert access.readings(conseiller, [point], refused) == []


def test_monthly_pmax_of_our_own_point_needs_no_authorisation(
    conseiller, auditeur, partenaire, point
):
    with pytest.raises(AutorisationRequired):
        months(conseiller, point)
    point.fourni_par_nous = True
    assert months(conseiller, point) == MONTHS
    with pytest.raises(AutorisationRequired):
        access.reading(conseiller, point, series.PMAX_QUOTIDIENNE)
    with pytest.raises(Forbidden):
        months(auditeur, point)
    with pytest.raises(Http404):
        months(partenaire, point)
    Portefeuille.objects.create(
        point=point, organisation=partenaire.organisation, ajoute_par=partenaire
    )
    with pytest.raises(AutorisationRequired):
        months(partenaire, point)

    autoriser(conseiller, point.prm, titulaire_depuis=MOVED_IN, revoquee_le=timezone.now())
    assert months(conseiller, point) == MONTHS[2:]
