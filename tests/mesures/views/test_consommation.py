import datetime as dt

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from mesures import series
from mesures.models import Serie
from mesures.periode import DAY, Periode
from mesures.qualite import Qualite
from mesures.series import SerieKey
from mesures.services import collectes
from points.services.autorisations import revoquer
from portal.jobs.models import Job
from portal.sandbox.sge import catalogue
from tests.mesures.collecting import consulted, last
from tests.mesures.stored import PRM, WEEK, authorised, known, put_curve, put_days
from tests.support.curves import AUTUMN, SPRING, flat, run
from tests.support.jobs import run_jobs
from tests.support.people import autoriser

TWO_YEARS = Periode(dt.date(2022, 1, 1), dt.date(2024, 1, 1))


@pytest.fixture
def visit(client, conseiller):
    client.force_login(conseiller)

    def get(name="point", prm=PRM, headers=None, **query):
        if name != "point":
            query.setdefault("serie", Serie.objects.earliest("pk").pk)
        return client.get(reverse(f"mesures:{name}", args=[prm]), query, headers=headers)

    return get


def test_the_empty_tab_offers_the_authorisation_then_the_history(visit, conseiller):
    known(conseiller)
    before = visit().text
    autoriser(conseiller, PRM)

    assert "L’accord du client est nécessaire" in before
    assert "Tout l’historique" not in before
    assert "Tout l’historique" in visit().text


def test_revocation_empties_the_tab_and_closes_its_data(visit, conseiller):
    put_curve(known(conseiller), flat(WEEK, 4321))
    autorisation = autoriser(conseiller, PRM)
    assert "4321" in visit().text

    revoquer(autorisation=autorisation, user=conseiller)

    assert "4321" not in visit().text
    for name in ("trace", "carte", "export"):
        assert visit(name, maille="jour", format="csv").status_code == 403


def test_monthly_peaks_alone_show_on_a_point_that_we_supply(visit, conseiller):
    point = known(conseiller)
    point.fourni_par_nous = True
    point.save()
    put_days(point, {dt.date(2024, 1, 1): 5432}, series.PMAX_MENSUELLE)
    put_curve(point, flat(WEEK, 4321))

    page = visit().text

    assert ("5432" in page, "4321" in page) == (True, False)


def test_the_chart_gets_finer_as_the_period_shrinks_and_keeps_the_peak(visit, conseiller):
    point = authorised(conseiller)
    put_curve(point, flat(TWO_YEARS, 100, 60))
    put_curve(point, [run(dt.date(2023, 12, 30), [9000], 60, 600)])

    for days, maille, count in [(730, "jour", 730), (31, "heure", 744), (2, "echantillon", 48)]:
        found = visit("trace", du=TWO_YEARS.fin - days * DAY).json()
        assert (found["maille"], len(found["intervalles"])) == (maille, count)
        assert found["maximum"] == 9000


def test_two_years_of_chart_read_no_samples(visit, conseiller):
    put_curve(authorised(conseiller), flat(TWO_YEARS, 100, 60)[::100])

    with CaptureQueriesContext(connection) as captured:
        assert visit("trace").json()["maille"] == "jour"

    assert not any('"valeurs"' in query["sql"] for query in captured)


def test_the_chart_marks_holes_and_quality_codes(visit, conseiller):
    morning = run(WEEK.debut, [100, 200])
    morning.qualites[1] = Qualite("E")
    put_curve(authorised(conseiller), [morning, run(WEEK.debut, [300], minute=600)])

    found = visit("trace").json()

    assert [row[2] for row in found["intervalles"]] == [100, 200, None, 300]
    assert found["qualites"] == {str(found["intervalles"][1][0]): "Estimée"}


@pytest.mark.parametrize(("jour", "two_o_clock"), [(SPRING, None), (AUTUMN, 25)])
def test_the_heat_map_follows_the_wall_clock(visit, conseiller, jour, two_o_clock):
    put_curve(authorised(conseiller), [run(jour, [0, 10, 20, 30], 60)])

    (hours,) = visit("carte").json()["jours"]

    assert (len(hours), hours[1], hours[2]) == (24, 10, two_o_clock)


def test_direction_and_correction_choose_the_series(visit, conseiller):
    point = authorised(conseiller)
    put_curve(point, flat(WEEK, 1))
    put_curve(point, flat(WEEK, 2), SerieKey("COURBE", "PA", corrigees=True))
    put_curve(point, flat(WEEK, 3), SerieKey("COURBE", "PA", "INJECTION"))

    def peak(**query):
        return visit(**query).context["synthese"].pointe.valeur

    assert (peak(), peak(corrigees="true"), peak(sens="INJECTION")) == (1, 2, 3)
    assert "Production annuelle" in visit(sens="INJECTION").text


def test_a_period_is_typed_the_french_way_and_a_wrong_one_is_explained(visit, conseiller):
    put_curve(authorised(conseiller), flat(WEEK, 1000))

    assert visit(du="9 janvier 2024", au="10/01/24").context["synthese"].energie.energie == 48_000
    assert "ne peut pas précéder" in visit(du="10/01/2024", au="09/01/2024").text
    assert "Aucune énergie n’est mesurée" in visit(du="01/01/2020", au="02/01/2020").text
    assert "Période sans mesure" in visit(du="01/01/2199").text
    assert visit("export", du="demain", maille="jour", format="csv").status_code == 400
    assert visit("trace", serie=10**30).status_code == 404


def test_a_poll_redraws_only_when_the_collection_has_moved(visit, conseiller, sandbox):
    point = consulted(conseiller, catalogue.C5_BASE)
    collectes.collecter(user=conseiller, point=point, key=series.COURBE, periode=last(3))
    waiting = visit(prm=point.prm)
    headers = {"HX-Request": "true", "HX-Target": "consommation"}
    headers["X-Avancement"] = waiting.context["avancement"]

    assert "Collecte en cours" in waiting.text
    assert visit(prm=point.prm, headers=headers).status_code == 204
    run_jobs()
    done = visit(prm=point.prm, headers=headers).text
    assert ("Consommation annuelle" in done, "data-poll" in done) == (True, False)
    assert Job.objects.get().etat == "terminee"


def test_a_longer_history_takes_no_more_queries(visit, conseiller):
    point = authorised(conseiller)

    def queries(periode):
        put_curve(point, flat(periode, 100, 60))
        put_days(point, dict.fromkeys(periode, 2400))
        visit()
        with CaptureQueriesContext(connection) as captured:
            assert visit().status_code == 200
        return len(captured)

    assert queries(WEEK) == queries(TWO_YEARS) <= 16
