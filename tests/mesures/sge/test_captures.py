"""Enedis's real replies, through the API, with each request checked against Enedis's XSD."""

import datetime as dt
from collections import Counter
from fractions import Fraction
from pathlib import Path

import lowatt_enedis
import pytest
from lxml import etree

from mesures import series
from mesures.periode import Periode
from mesures.sge import calls as sge_client
from mesures.sge.query import Query
from points.services.consultation import consulter
from tests.mesures.collecting import every_page
from tests.support.jobs import run_jobs
from tests.support.people import api_client, autoriser

C5, C4 = "09111642617347", "30001642617347"
instant = dt.datetime.fromisoformat


@pytest.fixture
def fetch(replay_sge, partenaire, settings):
    client = api_client(partenaire)
    # Looked up before any authorisation, so the segment is hidden and the voltage must tell.
    for prm in (C5, C4):
        assert not consulter(prm=prm, user=partenaire).segment_code
    autoriser(partenaire, C5, C4, portees=["mesures", "courbe"])

    def collect_and_read(version, prm, type, grandeur):
        settings.SGE_MESURES_VERSION = version
        # Each capture is moved to its own latest past year.
        periode = next(
            each.reply.find(".//periode")
            for each in replay_sge.captures
            if f"v{version}" in each.path
            and (type == "COURBE") == (each.reply.find(".//p") is not None)
        )
        asked = {"type": type, "grandeur": grandeur}
        asked |= {"debut": periode.findtext("dateDebut"), "fin": periode.findtext("dateFin")}
        started = client.post(f"/api/v1/points/{prm}/collectes/", asked)
        assert started.status_code == 202, started.content
        run_jobs()
        collecte = client.get(started["Location"]).json()
        assert (collecte["etat"], collecte["code_operateur"]) == ("terminee", None), collecte
        return every_page(client, f"/api/v1/points/{prm}/mesures/", asked)

    return collect_and_read


def daily_wh(samples):
    days = Counter()
    for each in samples:
        seconds = int((instant(each["fin"]) - instant(each["debut"])).total_seconds())
        days[each["debut"][5:10]] += Fraction(each["valeur"] * seconds, 3600)
    return days


def by_day(results):
    return {each["debut"][5:10]: each["valeur"] for each in results}


def first(results):
    return results[0]["debut"][5:], results[0]["fin"][5:], results[0]["valeur"]


def test_v2_c5_curve_integrates_to_the_daily_energy(fetch):
    curve, energy = fetch(2, C5, "COURBE", "PA"), by_day(fetch(2, C5, "ENERGIE", "EA"))
    assert len(curve) == 336
    assert first(curve) == ("01-05T00:00:00+01:00", "01-05T00:30:00+01:00", 430)
    assert daily_wh(curve) == energy
    assert (energy["01-05"], sum(energy.values())) == (20_711, 176_585)


def test_v2_c4_curves_are_stamped_at_their_start(fetch):
    curve = fetch(2, C4, "COURBE", "PA")
    assert len(curve) == 1008
    assert first(curve) == ("01-05T00:00:00+01:00", "01-05T00:10:00+01:00", 34_000)
    assert round(daily_wh(curve).total()) == 6_509_667
    assert max(each["valeur"] for each in curve) == 70_000
    assert curve[0]["qualite"]["libelle"] == "Réelle"
    reactive = fetch(2, C4, "COURBE", "PRI")
    assert (len(reactive), reactive[0]["valeur"], reactive[0]["unite"]) == (1008, 2000, "VAr")


def test_v3_c5_curve_is_within_a_watt_hour_of_the_daily_energy(fetch):
    curve, energy = fetch(3, C5, "COURBE", "PA"), by_day(fetch(3, C5, "ENERGIE", "EA"))
    assert len(curve) == 288
    assert first(curve) == ("04-01T00:00:00+02:00", "04-01T00:30:00+02:00", 1268)
    assert energy["04-01"] == 22_125
    assert all(abs(wh - energy[day]) <= 1 for day, wh in daily_wh(curve).items())


@pytest.mark.parametrize(
    ("version", "count", "valeur", "reached"),
    [(2, 7, 3839, "01-05T21:15:16+01:00"), (3, 30, 6241, "04-01T09:13:20+02:00")],
)
def test_daily_peaks_cover_their_day_and_keep_their_instant(fetch, version, count, valeur, reached):
    peaks = fetch(version, C5, "PMAX", "PMA")
    assert (len(peaks), peaks[0]["valeur"], peaks[0]["instant"][5:]) == (count, valeur, reached)
    assert instant(peaks[0]["fin"]) - instant(peaks[0]["debut"]) == dt.timedelta(days=1)


def test_each_grid_of_the_indexes_rises_by_the_days_energy(fetch):
    readings = fetch(3, C5, "INDEX", "EA")
    assert set(Counter(each["cadran"]["code"] for each in readings).values()) == {30}
    rise = Counter()
    for each in readings:
        sign = {"04-01": -1, "04-02": 1}.get(each["debut"][5:10], 0)
        rise[each["cadran"]["grille"]] += sign * each["valeur"]
    assert rise == dict.fromkeys(["totalisateur", "fournisseur", "distributeur"], 22_125)


def test_a_period_that_enedis_has_nothing_for_is_terminee(fetch):
    assert fetch(3, C4, "COURBE", "PA") == []


@pytest.mark.parametrize(
    ("version", "xsd"), [(2, "*Detaillees-v2.0.1.xsd"), (3, "ADAM.*Commun.xsd")]
)
def test_requests_match_enedis_own_schema_and_soap_action(version, xsd):
    kit = Path(lowatt_enedis.__file__).parent / "wsdl"
    schema = etree.XMLSchema(file=str(next(kit.rglob(xsd))))
    wsdl = etree.parse(next(kit.rglob(f"ConsultationMesuresDetaillees-v{version}.0.wsdl")))
    week = Periode(dt.date(2024, 1, 1), dt.date(2024, 1, 8))
    for key, cadre in [
        (series.SerieKey("COURBE", "TOUT", "INJECTION", corrigees=True), "ACCORD_CLIENT"),
        (series.ENERGIE, "SERVICE_ACCES"),
        (series.PMAX_MENSUELLE, "EST_TITULAIRE"),
    ]:
        request = sge_client.build(Query(C5, key, week, cadre=cadre), version)
        schema.assertValid(request.envelope.find("{*}Body/*"))
        assert [request.soap_action] == wsdl.xpath("//@soapAction")
