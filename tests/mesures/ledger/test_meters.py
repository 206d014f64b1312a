"""Untidy meters, from Enedis's replies to the figures of the API."""

import pytest

from mesures import series
from mesures.models import Releve, Valeur
from mesures.periode import DAY, Periode
from mesures.samples import Dial, IndexReading
from mesures.services import collectes, store
from points.models import Changement
from points.services.consultation import consulter
from portal import paris
from portal.sandbox.sge import catalogue
from portal.sandbox.sge import series as truth
from tests.mesures.collecting import ago, collect, consulted, finished, last, windows
from tests.mesures.stored import WEEK, get, put_curve, put_days
from tests.support.curves import flat
from tests.support.people import api_client, autoriser

pytestmark = pytest.mark.django_db


def synthese(user, point, periode=None):
    query = {"debut": periode.debut, "fin": periode.fin} if periode else {}
    return get(api_client(user), "synthese", point.prm, **query)


def around(month, day, before, after):
    """The latest such days that are wholly past."""
    found = next(
        d for d in reversed(list(last(400, after + 1))) if (d.month, d.day) == (month, day)
    )
    return Periode(found - before * DAY, found + after * DAY)


def true_wh(point, days):
    return sum(truth.energy(catalogue.find(point.prm), day) for day in days)


def indexed(user, prm, periode):
    point = consulted(user, prm)
    assert collect(user, point, periode, series.INDEX).job.etat == "terminee"
    return point, synthese(user, point)


def put_indexes(point, rises, first=WEEK.debut):
    """`rises` gives each dial's daily rises, from an index of a million."""
    readings = [
        IndexReading(dial, paris.midnight(first + n * DAY), 10**6 + sum(own[:n]))
        for dial, own in rises.items()
        for n in range(len(own) + 1)
    ]
    store.store_indexes(point, series.INDEX, "Wh", readings)


def test_a_calendar_that_leaves_and_comes_back_splits_every_day(conseiller, sandbox):
    periode = around(1, 15, 3, 80)
    point, found = indexed(conseiller, catalogue.C5_CALENDRIERS, periode)

    split, total = found["repartition"], true_wh(point, periode)
    assert (found["energie"]["energie_wh"], found["energie"]["complet"]) == (total, True)
    assert (split["pleines_wh"] + split["creuses_wh"], split["total"]["complet"]) == (total, True)
    by_grid = {each["calendrier"]: each["total"]["energie_wh"] for each in found["grilles"]}
    assert by_grid["Tempo"] + by_grid["Heures Pleines / Heures Creuses"] == total
    assert found["anomalies"] == []


def test_an_impossible_rise_is_left_out_and_flagged(client, conseiller, sandbox):
    periode = around(9, 10, 3, 0)
    point, found = indexed(conseiller, catalogue.C5_SAUT, periode)

    energie, known = found["energie"], list(periode)[:-1]
    assert (energie["energie_wh"], energie["complet"]) == (true_wh(point, known), False)
    assert {(each["debut"], each["anomalie"]) for each in found["anomalies"]} == {
        (str(periode.dernier_jour), "saut")
    }
    assert not any(each["total"]["complet"] for each in found["grilles"])
    client.force_login(conseiller)
    assert "ne peut pas porter" in client.get(f"/points/{point.prm}/consommation/").text


def test_daily_energy_that_leaps_is_left_out_too(conseiller, sandbox):
    point = consulted(conseiller, catalogue.C5_BASE)
    put_days(point, dict.fromkeys(WEEK, 6000) | {WEEK.debut + DAY: 500_000})

    energie = synthese(conseiller, point)["energie"]

    assert (energie["energie_wh"], energie["complet"]) == (36_000, False)


@pytest.mark.parametrize("wrong", [1, 48])
def test_a_power_that_leaps_costs_its_own_value_and_sets_no_peak(conseiller, sandbox, wrong):
    point, runs = consulted(conseiller, catalogue.C5_HC), flat(WEEK, 1000)
    runs[1].valeurs[:wrong] = [300_000] * wrong
    put_curve(point, runs)
    put_days(point, dict.fromkeys(WEEK, 5000) | {WEEK.debut: 900_000}, series.PMAX_QUOTIDIENNE)

    found = synthese(conseiller, point)

    for total in (found["energie"], found["courbe"]):
        assert (total["energie_wh"], total["complet"]) == (168_000 - 500 * wrong, False)
    assert (found["souscription"]["puissance"], found["depassements"]["jours"]) == (6, 0)
    assert "300000" not in str(found)
    assert {(each["source"], each["debut"]) for each in found["anomalies"]} == {
        ("PMAX", "2024-01-08"),
        ("COURBE", "2024-01-09"),
    }


@pytest.mark.parametrize("maille", ["echantillon", "heure", "jour", "mois"])
def test_a_power_that_leaps_is_left_out_of_the_summed_curve(conseiller, sandbox, maille):
    autorisation = autoriser(conseiller, catalogue.C5_BASE)
    runs = flat(WEEK, 1000)
    runs[2].valeurs[10] = 5_000_000
    put_curve(consulted(conseiller, catalogue.C5_BASE), runs)

    path = f"/api/v1/autorisations/{autorisation.pk}/multisite/courbe/"
    rows = api_client(conseiller).get(path, {"maille": maille}).json()["results"]

    lost_wh = 1000 * runs[2].pas_minutes / 60
    assert sum(row["energie_wh"] or 0 for row in rows) == pytest.approx(168_000 - lost_wh)
    assert [row["complet"] for row in rows].count(False) == 1


def test_dials_without_a_name_cost_only_their_own_readings(conseiller, sandbox):
    point, found = indexed(conseiller, catalogue.C5_SANS_NOM, last(5, 2))

    assert found["energie"]["energie_wh"] == true_wh(point, last(5, 2))
    assert found["repartition"]["total"]["complet"]
    assert [each["grille"] for each in found["grilles"]] == ["distributeur", "totalisateur"]


def test_rounded_indexes_read_in_the_repeated_hour_show_no_change_of_meter(conseiller, sandbox):
    _, found = indexed(conseiller, catalogue.C4_ARRONDI, around(11, 1, 8, 2))

    (grille,) = found["grilles"]
    for cadran in grille["cadrans"]:
        own = Releve.objects.filter(cadran__classe=cadran["classe"]).order_by("instant")
        assert cadran["total"]["energie_wh"] == own.last().valeur - own.first().valeur
    indexes = [*Releve.objects.order_by("cadran", "instant").values_list("cadran", "valeur")]
    assert indexes != sorted(indexes), "the sandbox's index does dip"
    assert found["energie"] == found["energie"] | grille["total"] | {"complet": True}
    assert found["anomalies"] == []


def test_a_few_days_of_indexes_do_not_outrank_the_curve(conseiller, sandbox):
    point = consulted(conseiller, catalogue.C5_HC)
    put_curve(point, flat(WEEK, 1000))
    hp, hc = Dial("fournisseur", "F", "HP"), Dial("fournisseur", "F", "HC")
    put_indexes(point, {hp: [16_000], hc: [8000], Dial("fournisseur", "F", "AUTRE"): [0]})

    split = synthese(conseiller, point)["repartition"]

    assert (split["source"], split["creuses_wh"], split["pleines_wh"]) == (
        "COURBE",
        56_000,
        112_000,
    )
    assert split["total"]["jours_par_source"] == {"INDEX": 1, "COURBE": 6}


def test_what_an_unknown_dial_counts_is_told_apart(conseiller, sandbox):
    point = consulted(conseiller, catalogue.C5_BASE)
    rises = {"HP": [700], "HC": [300], "": [50]}
    put_indexes(
        point, {Dial("fournisseur", "F", name, name or "F3"): rises[name] for name in rises}
    )

    split = synthese(conseiller, point)["repartition"]

    assert (split["pleines_wh"], split["creuses_wh"], split["sans_classe_wh"]) == (700, 300, 50)
    assert not split["total"]["complet"]


def test_seasonal_hours_split_the_curve_as_the_dials_do(conseiller, sandbox):
    periode = around(11, 1, 3, 3)
    point = consulted(conseiller, catalogue.C5_SAISONS)
    collect(conseiller, point, periode)
    by_curve = synthese(conseiller, point)["repartition"]
    collect(conseiller, point, periode, series.INDEX)
    by_dials = synthese(conseiller, point)["repartition"]

    assert (by_curve["source"], by_dials["source"]) == ("COURBE", "INDEX")
    assert by_curve["creuses_wh"] == pytest.approx(by_dials["creuses_wh"], abs=len(periode))


def test_each_day_has_the_hours_and_the_power_then_in_force(conseiller, sandbox):
    point, periode = consulted(conseiller, catalogue.C5_HC), last(10)
    put_curve(point, flat(periode, 1000, 60))
    put_days(point, dict.fromkeys(periode, 10_000), series.PMAX_QUOTIDIENNE)
    assert synthese(conseiller, point)["depassements"]["jours"] == 10
    sandbox.sge.change(point.prm, puissance=12, augmentee_le=ago(4), heures_creuses="0H00-2H00")
    consulter(prm=point.prm, user=conseiller)
    Changement.objects.update(avant_le=paris.midnight(ago(8)), constate_le=paris.midnight(ago(2)))
    point.refresh_from_db()
    point.save()

    found = synthese(conseiller, point)

    assert found["depassements"]["jours"] == 6
    assert found["repartition"]["creuses_wh"] == 3 * 8000 + 7 * 2000
    assert [
        (each["periode"]["debut"], each["souscrite"], "heures" in each["supposes"])
        for each in found["contrats"]
    ] == [
        (str(ago(days)), souscrite, assumed)
        for days, souscrite, assumed in [
            *((10, 9000, True), (8, 9000, False), (7, 9000, True)),
            *((4, 12_000, True), (2, 12_000, False)),
        ]
    ]
    assert "est supposée" in found["repartition"]["methode"]


def test_three_phase_is_recognised_without_its_mode(conseiller, sandbox):
    point = consulted(conseiller, catalogue.C5_TRI_SANS_MODE, titulaire_depuis=ago(3))
    put_days(point, {ago(3): 5000}, series.PMAX_QUOTIDIENNE)
    assert "déséquilibre" in synthese(conseiller, point)["souscription"]["avertissement"]

    finished(collectes.collecter_historique(user=conseiller, point=point))

    advice = synthese(conseiller, point)["souscription"]
    assert ("trois fois sa phase" in advice["methode"], advice["avertissement"]) == (True, "")


def test_a_power_advised_from_a_three_phase_curve_comes_with_a_warning(conseiller, sandbox):
    point = consulted(conseiller, catalogue.C5_TRI)
    put_curve(point, flat(WEEK, 4000))

    assert "déséquilibre" in synthese(conseiller, point)["souscription"]["methode"]


def test_a_silently_clipped_start_is_not_asked_for_again(conseiller, sandbox):
    sandbox.sge.change(catalogue.C5_TRONQUE, history_days=4)
    point = consulted(conseiller, catalogue.C5_TRONQUE)
    finished(collectes.rattraper(user=conseiller, point=point, since=ago(14)))
    assert Valeur.objects.filter(serie__type="ENERGIE").earliest("jour").jour == ago(4)
    sandbox.calls.clear()

    again = finished(collectes.rattraper(user=conseiller, point=point, since=ago(13)))

    assert again.job.etat == "terminee"
    assert [windows(sandbox, kind) for kind in ("COURBE", "ENERGIE", "INDEX")] == [[], [], []]
