import datetime as dt

import pytest

from mesures import series
from mesures.periode import DAY, Periode
from mesures.samples import Dial, IndexReading
from mesures.services import store
from points.services.consultation import consulter
from portal import paris
from portal.audit.models import Evenement
from portal.sandbox.sge import catalogue
from tests.mesures.collecting import collect, consulted, last
from tests.mesures.stored import WEEK, authorised, get, put_curve, put_days
from tests.support.curves import flat, run
from tests.support.people import api_client, autoriser

pytestmark = pytest.mark.django_db
CAPTURED_C5, CAPTURED_C4 = "09111642617347", "30001642617347"


def synthese(user, point, **query):
    return get(api_client(user), "synthese", point.prm, **query)


def test_a_household(conseiller, sandbox):
    point = consulted(conseiller, catalogue.C5_BASE)
    put_curve(point, [*flat(WEEK, 200)[1:], run(WEEK.debut, [200] * 20 + [5000] + [200] * 27)])
    put_days(point, {WEEK.debut: 6400, WEEK.debut + DAY: 3000}, series.PMAX_QUOTIDIENNE)

    found = synthese(conseiller, point)

    assert found["energie"]["energie_wh"] == 7 * 4800 + 2400
    assert (found["annuelle"]["energie_wh"], found["annuelle"]["methode"]) == (
        round(36_000 / 7 * 365),
        "extrapolee",
    )
    assert found["pointe_w"] == {
        "valeur": 5000,
        "instant": "2024-01-08T10:00:00+01:00",
        "pas_minutes": 30,
    }
    assert (found["talon_w"], found["souscrite"], found["pmax_va"]["valeur"]) == (200, 6000, 6400)
    assert (found["depassements"]["source"], found["depassements"]["jours"]) == ("PMAX", 1)
    assert (found["souscription"]["puissance"], found["souscription"]["unite"]) == (9, "kVA")
    assert "Moins d’un an" in found["souscription"]["methode"]
    assert found["repartition"] is None


def test_a_few_low_peaks_do_not_hide_what_the_curve_shows(conseiller, sandbox):
    point = consulted(conseiller, catalogue.C5_BASE)
    put_curve(point, [run(WEEK.debut, [8500]), run(WEEK.dernier_jour, [100])])
    put_days(point, {WEEK.dernier_jour: 2000}, series.PMAX_QUOTIDIENNE)

    found = synthese(conseiller, point)

    assert (found["souscription"]["puissance"], found["souscription"]["source"]) == (12, "COURBE")
    assert found["depassements"]["jours"] == 1
    assert Evenement.objects.filter(action="point.lu", portee="donnees_contractuelles").count() == 1


def test_the_busiest_phase_decides_a_three_phase_subscription(conseiller, sandbox):
    point = consulted(conseiller, catalogue.C5_TRI)
    put_days(point, {WEEK.debut: 8000}, series.PMAX_QUOTIDIENNE)
    put_days(point, {WEEK.debut: 4500}, series.PMAX_QUOTIDIENNE.of("PMA2"))

    assert synthese(conseiller, point)["souscription"]["puissance"] == 15


def test_off_peak_energy_comes_from_one_grid_of_indexes_before_the_curve(conseiller, sandbox):
    point = consulted(conseiller, catalogue.C5_HC)
    put_curve(point, flat(WEEK, 1000))
    from_curve = synthese(conseiller, point)["repartition"]
    rises = {
        Dial("fournisseur", "F", "HP"): 100,
        Dial("fournisseur", "F", "HC"): 300,
        Dial("distributeur", "D", "HPH"): 150,
        Dial("distributeur", "D", "HCH"): 250,
        Dial("totalisateur"): 400,
    }
    readings = [
        IndexReading(dial, paris.midnight(WEEK.debut + n * DAY), 5000 + n * rise)
        for dial, rise in rises.items()
        for n in range(8)
    ]
    store.store_indexes(point, series.INDEX, "Wh", readings)

    found = synthese(conseiller, point)

    assert (from_curve["source"], from_curve["creuses_wh"]) == ("COURBE", 56_000)
    split = found["repartition"]
    assert (split["source"], split["pleines_wh"], split["creuses_wh"]) == ("INDEX", 700, 2100)
    assert [grille["total"]["energie_wh"] for grille in found["grilles"]] == [2800] * 3


def test_overruns_and_subscription_by_class(conseiller, replay_sge):
    point = consulted(conseiller, CAPTURED_C4)  # 66 kVA in winter, 84 in summer
    summer = dt.date(2024, 7, 1)
    put_curve(point, [run(jour, [70_000, 50_000], 10, 720) for jour in (WEEK.debut, summer)])

    found = synthese(conseiller, point)

    overruns = {each["code"]: each["minutes_depassement"] for each in found["classes"]}
    assert overruns == {"HPH": 10, "HCH": 0, "HPB": 0, "HCB": 0}
    assert "en W" in found["depassements"]["methode"]
    assert found["souscription"]["par_classe"] == {"HPH": 76, "HPB": 76}  # 70 kW / 0.93


@pytest.mark.parametrize(("watts", "likely"), [(61_000, False), (62_000, True)])
def test_the_page_warns_of_an_overrun_that_watts_hide(
    client, conseiller, replay_sge, watts, likely
):
    point = consulted(conseiller, CAPTURED_C4)  # 66 kVA × 0.93 = 61,380 W
    put_curve(point, [run(WEEK.debut, [watts], 10, 720)])
    client.force_login(conseiller)

    assert ("Probables" in client.get(f"/points/{point.prm}/consommation/").text) is likely


def test_high_voltage_has_a_peak_class_and_subscribes_in_kilowatts(conseiller, sandbox):
    point = consulted(conseiller, catalogue.C2)
    put_curve(point, flat(WEEK, 300_400, 10))

    found = synthese(conseiller, point)

    energies = {each["code"]: each["energie_wh"] for each in found["classes"]}
    assert energies["P"] == 6 * 4 * 300_400
    assert found["repartition"]["creuses_wh"] == (6 * 8 + 24) * 300_400
    assert (found["souscription"]["puissance"], found["souscription"]["unite"]) == (301, "kW")


def test_the_subscribed_power_needs_its_own_scope(conseiller, partenaire, replay_sge):
    point = consulted(conseiller, CAPTURED_C4)
    put_curve(point, flat(WEEK, 70_000))
    autoriser(partenaire, CAPTURED_C4, portees=["mesures", "courbe"])
    consulter(prm=CAPTURED_C4, user=partenaire)

    found = synthese(partenaire, point)

    assert (found["souscrite"], found["depassements"]) == (None, None)
    assert {(each["souscrite"], each["minutes_depassement"]) for each in found["classes"]} == {
        (None, None)
    }
    assert found["pointe_w"]["valeur"] == 70_000


def test_figures_cover_the_last_year_and_say_what_is_missing(conseiller):
    point = authorised(conseiller)
    days = Periode(dt.date(2022, 1, 1), dt.date(2024, 1, 1))
    put_days(point, {jour: 1000 for jour in days if jour != dt.date(2023, 12, 25)})

    found = synthese(conseiller, point)

    assert found["periode"] == {"debut": "2023-01-01", "fin": "2024-01-01"}
    assert (found["energie"]["energie_wh"], found["energie"]["complet"]) == (364_000, False)
    assert found["annuelle"]["energie_wh"] == 365_000
    assert [each["evolution"] for each in found["mois"]] == [0] * 11 + [None]


def test_flags_the_days_on_which_the_curve_and_the_energy_differ(conseiller, sandbox):
    point, periode = consulted(conseiller, catalogue.C5_ECART), last(35)
    for key in (series.COURBE, series.ENERGIE):
        collect(conseiller, point, periode, key)

    days = get(api_client(conseiller), "couverture", point.prm)["results"]

    flagged = {day["jour"]: abs(day["ecart_wh"]) for day in days if day["etat"] != "conforme"}
    twelfths = {str(jour): pytest.approx(1500, abs=1) for jour in periode if jour.day == 12}
    assert flagged == twelfths
    assert synthese(conseiller, point)["jours_en_ecart"] == len(twelfths)


def test_the_captures_give_their_right_answers(conseiller, replay_sge, settings):
    def captured(version, point, days, *keys):
        settings.SGE_MESURES_VERSION = version
        capture = next(each for each in replay_sge.captures if f"v{version}" in each.path)
        debut = dt.date.fromisoformat(capture.reply.findtext(".//dateDebut")[:10])
        periode = Periode(debut, debut + days * DAY)
        for key in keys:
            collect(conseiller, point, periode, key)
        query = {"debut": periode.debut, "fin": periode.fin}
        checks = get(api_client(conseiller), "couverture", point.prm, **query)["results"]
        return synthese(conseiller, point, **query), {day["etat"] for day in checks}

    c5, c4 = consulted(conseiller, CAPTURED_C5), consulted(conseiller, CAPTURED_C4)

    found, states = captured(2, c5, 7, series.COURBE, series.ENERGIE)
    assert (found["courbe"]["energie_wh"], states) == (176_585, {"conforme"})
    found, _ = captured(2, c4, 7, series.COURBE)
    assert (found["energie"]["energie_wh"], found["pointe_w"]["valeur"]) == (6_509_667, 70_000)
    found, states = captured(3, c5, 6, series.COURBE, series.ENERGIE)
    assert states == {"conforme"}
    captured(3, c5, 30, series.INDEX)
    found, _ = captured(3, c5, 1)
    assert [grille["total"]["energie_wh"] for grille in found["grilles"]] == [22_125] * 3
    assert (found["repartition"]["pleines_wh"], found["repartition"]["creuses_wh"]) == (
        16_930,
        5195,
    )
