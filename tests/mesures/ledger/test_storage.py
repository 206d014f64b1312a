"""The stored ledger: kept up to date, under the access rule, and gone with its measures."""

import datetime as dt
import random

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from mesures import retention, series
from mesures.facturation import LigneFacturee
from mesures.ledger import storage
from mesures.models import LedgerChange, StoredLedger, Valeur
from mesures.periode import DAY, Periode
from mesures.samples import Dial, IndexReading
from mesures.selectors import ledger
from mesures.selectors.consommation import Consommation
from mesures.services import facturation, store
from portal import paris
from portal.audit.models import Evenement
from portal.sandbox.sge import catalogue
from tests.mesures.collecting import ago, collect, consulted, last
from tests.mesures.ledger.meters import Meter
from tests.mesures.stored import PRM, WEEK, authorised, csv_rows, get, known, put_curve, put_days
from tests.support.curves import flat
from tests.support.people import api_client, autoriser

pytestmark = pytest.mark.django_db


def energy(user, **query):
    return get(api_client(user), "synthese", **query)["energie"]["energie_wh"]


def put_readings(point, readings, days):
    rows = [
        IndexReading(dial, each.instant, each.valeur, contexte=str(rank))
        for dial, own in readings.items()
        for rank, each in enumerate(own)
        if paris.day_of(each.instant) in days
    ]
    store.store_indexes(point, series.INDEX, "Wh", rows)


def bill(point, *periods):
    lines = [
        LigneFacturee(
            grille="distributeur", classe=classe, debut=debut, fin=fin, energie_wh=wh, nature=nature
        )
        for debut, fin, nature, energies in periods
        for classe, wh in energies.items()
    ]
    facturation.enregistrer(point=point, lignes=lines)


@pytest.mark.parametrize("seed", range(3))
def test_piece_by_piece_it_is_the_ledger_of_the_whole_and_the_api_tells_the_truth(
    conseiller, sandbox, seed
):
    point = consulted(conseiller, catalogue.C5_BASE)
    sandbox.sge.change(point.prm, heures_creuses="HC (22H00-6H00)")
    meter = Meter(seed, ["calendar", "meter", "leaps", "lost days", "no curve", "no energy"], 90)
    pieces = list(Periode(meter.periode.debut, meter.periode.fin + DAY).windows(20))[::-1]
    if seed:
        random.Random(seed).shuffle(pieces)
    for days in pieces:
        put_readings(point, meter.readings, days)
        put_days(point, {day: wh for day, wh in meter.energies.items() if day in days})
        put_curve(point, [run for run in meter.runs if run.jour in days])
        built = storage.refresh(point.pk)
    storage.forget(point.prm)
    anew = storage.refresh(point.pk)

    assert (storage.counted(built), storage.curves(built)) == (
        storage.counted(anew),
        storage.curves(anew),
    )
    days = get(api_client(conseiller), "consommation", point.prm)["results"]
    whole = {
        dt.date.fromisoformat(day["debut"]): day["energie_wh"] for day in days if day["complet"]
    }
    assert len(whole) > 60
    assert whole == {day: meter.wh(paris.midnight(day), paris.midnight(day + DAY)) for day in whole}


def test_a_reading_months_after_the_last_one_still_closes_its_interval(conseiller):
    point, days = authorised(conseiller), Periode(WEEK.fin - 90 * DAY, WEEK.fin)
    put_days(point, dict.fromkeys(days, 3000))
    for day, hc, hp in ((days.debut, 0, 0), (days.fin, 90_000, 180_000)):
        readings = [
            IndexReading(Dial("fournisseur", "HPHC", classe), paris.midnight(day), 10**6 + wh)
            for classe, wh in (("HC", hc), ("HP", hp))
        ]
        store.store_indexes(point, series.INDEX, "Wh", readings)
        storage.refresh(point.pk)

    split = get(api_client(conseiller), "synthese")["repartition"]

    assert (split["creuses_wh"], split["pleines_wh"]) == (90_000, 180_000)


def test_it_follows_each_write_however_that_is_made(conseiller):
    point = authorised(conseiller)
    put_days(point, dict.fromkeys(WEEK, 1000))
    assert energy(conseiller) == 7000

    put_days(point, {WEEK.debut: 1500})
    assert energy(conseiller) == 7500
    Valeur.objects.filter(jour=WEEK.dernier_jour).delete()
    assert storage.catch_up(seconds=60) == 1
    assert (energy(conseiller), LedgerChange.objects.count()) == (6500, 0)


@pytest.mark.parametrize(("seconds", "done"), [(60, [1, 0]), (0, [0, 1])])
def test_a_ledger_that_cannot_be_built_holds_up_no_other(conseiller, caplog, seconds, done):
    broken, other = authorised(conseiller, "09111642617348"), authorised(conseiller)
    storage.refresh(broken.pk)
    StoredLedger.objects.filter(pk=broken.pk).update(contract=b"damaged")
    for point in (broken, other):
        put_days(point, dict.fromkeys(WEEK, 1000))

    assert [storage.catch_up(seconds) for _ in range(2)] == done

    assert [change.point for change in LedgerChange.objects.all()] == [broken]
    assert set(caplog.messages) == {f"The ledger of point {broken.pk} could not be built"}


@pytest.mark.parametrize("source", ["ENERGIE", "INDEX"])
@pytest.mark.parametrize("absurd", [10**12, 2**62])
def test_what_no_connection_carries_is_left_out_even_if_this_one_is_unknown(
    conseiller, source, absurd
):
    point, last_day = authorised(conseiller), WEEK.dernier_jour
    if source == "ENERGIE":
        put_days(point, dict.fromkeys(WEEK, 1000) | {last_day: absurd})
    else:
        indexes = {day: 1000 * rank for rank, day in enumerate(WEEK, 1)} | {WEEK.fin: absurd}
        dial = Dial("totalisateur")
        readings = [IndexReading(dial, paris.midnight(day), wh) for day, wh in indexes.items()]
        store.store_indexes(point, series.INDEX, "Wh", readings)

    assert storage.catch_up(seconds=60) == 1
    total = get(api_client(conseiller), "synthese")["energie"]

    assert (total["energie_wh"], total["complet"]) == (6000, False)


@pytest.mark.parametrize("absurd", [10**13, 10**18])
def test_an_impossible_bill_costs_its_period_alone_and_is_flagged(conseiller, absurd):
    point = authorised(conseiller)
    first, second, third, end = (WEEK.fin - n * DAY for n in (90, 60, 30, 0))
    bill(
        point,
        (first, second, "REEL", {"HP": 200_000, "HC": 100_000}),
        (second, third, "REEL", {"HP": absurd, "HC": 100_000}),
        (third, end, "REEL", {"HP": 50_000, "HC": 40_000}),
    )

    found = get(api_client(conseiller), "synthese")

    assert (found["energie"]["energie_wh"], found["energie"]["complet"]) == (390_000, False)
    [flag] = found["anomalies"]
    assert (flag["debut"], flag["fin"]) == (str(second), str(third))


def test_a_short_bill_that_catches_up_on_months_of_estimates_is_not_impossible(conseiller, sandbox):
    point = consulted(conseiller, catalogue.C5_BASE)
    bill(
        point,
        (ago(200), ago(11), "ESTI", {"BASE": 100_000}),
        (ago(11), ago(10), "REGU", {"BASE": 3_000_000}),
    )

    found = get(api_client(conseiller), "synthese", point.prm)

    assert (found["energie"]["energie_wh"], found["anomalies"]) == (3_100_000, [])


def test_figures_read_no_samples_and_no_indexes(client, conseiller):
    point = authorised(conseiller)
    put_curve(point, flat(WEEK, 1000))
    readings = [IndexReading(Dial("totalisateur"), paris.midnight(day), 5) for day in WEEK]
    store.store_indexes(point, series.INDEX, "Wh", readings)
    first = get(api_client(conseiller), "synthese")
    client.force_login(conseiller)

    with CaptureQueriesContext(connection) as captured:
        assert get(api_client(conseiller), "synthese") == first
        assert client.get(f"/points/{PRM}/consommation/").status_code == 200

    tables = ("mesures_troncon", "mesures_releve", "mesures_valeur")
    assert [query["sql"] for query in captured if any(t in query["sql"] for t in tables)] == []


@pytest.mark.parametrize(
    ("portees", "wh", "sources"),
    [
        (["mesures"], 2 * 999, {"ENERGIE": 2}),
        (["courbe"], 7 * 24_000, {"COURBE": 7}),
        (["mesures", "courbe"], 2 * 999 + 5 * 24_000, {"ENERGIE": 2, "COURBE": 5}),
    ],
)
def test_no_figure_comes_from_a_scope_that_the_reader_lacks(
    conseiller, partenaire, portees, wh, sources
):
    point = known(partenaire)
    put_curve(point, flat(WEEK, 1000))
    put_days(point, dict.fromkeys(list(WEEK)[:2], 999))
    autoriser(conseiller, PRM)
    energy(conseiller)
    autoriser(partenaire, PRM, portees=portees)

    found = get(api_client(partenaire), "synthese")

    assert (found["energie"]["energie_wh"], found["energie"]["jours_par_source"]) == (wh, sources)
    assert (found["talon_w"] is None) == ("courbe" not in portees)
    reads = Evenement.objects.filter(action="mesures.lues", user=partenaire)
    assert sorted(reads.values_list("portee", flat=True)) == sorted(portees)
    ((_, extract),) = ledger.of_points(partenaire, [point])
    assert extract.book.total(WEEK).energie == wh


def test_what_began_before_the_move_in_is_not_shared_out(conseiller):
    point = authorised(conseiller, titulaire_depuis=WEEK.debut + 2 * DAY)
    values = {0: 0, 3: 3000, 4: 3500}
    readings = [
        IndexReading(Dial("totalisateur"), paris.midnight(WEEK.debut + n * DAY), 10**6 + value)
        for n, value in values.items()
    ]
    store.store_indexes(point, series.INDEX, "Wh", readings)
    bill(point, (WEEK.debut, WEEK.fin, "REEL", {"BASE": 70_000}))

    assert energy(conseiller, debut=WEEK.debut, fin=WEEK.fin) == 500


def test_an_erasure_takes_the_stored_figures_with_it(conseiller):
    put_curve(authorised(conseiller), flat(WEEK, 1000))
    assert energy(conseiller) == 168_000

    retention.erase(PRM, fin=WEEK.dernier_jour)

    assert not StoredLedger.objects.exists()
    assert energy(conseiller) == 24_000


def test_bills_alone_give_a_year_and_its_split(client, conseiller):
    point, start = authorised(conseiller), dt.date(2023, 1, 1)
    cuts = [start + n * DAY for n in (0, 100, 200, 365)]
    bill(
        point,
        (cuts[0], cuts[1], "REEL", {"HP": 600_000, "HC": 400_000}),
        (cuts[1], cuts[2], "ESTI", {"HP": 900_000, "HC": 500_000}),
        (cuts[2], cuts[3], "REGU", {"HP": -100_000, "HC": 50_000}),
    )

    found = get(api_client(conseiller), "synthese")

    split = found["repartition"]
    assert (found["annuelle"]["energie_wh"], found["annuelle"]["methode"]) == (2_350_000, "mesuree")
    assert (split["source"], split["pleines_wh"], split["creuses_wh"]) == (
        "FACTURATION",
        1_400_000,
        950_000,
    )
    assert not any(each["actuel"]["complet"] for each in found["mois"])
    client.force_login(conseiller)
    assert "Heures creuses" in client.get(f"/points/{PRM}/consommation/").text


def test_a_bill_gives_only_what_better_sources_leave(conseiller):
    point = authorised(conseiller)
    bill(point, (WEEK.debut, WEEK.fin, "REEL", {"BASE": 70_000}))
    put_days(point, dict.fromkeys(list(WEEK)[:5], 12_000))

    days = get(api_client(conseiller), "consommation")["results"]

    assert [(day["source"], day["energie_wh"], day["complet"]) for day in days] == [
        *[("ENERGIE", 12_000, True)] * 5,
        *[("FACTURATION", 5000, False)] * 2,
    ]
    assert get(api_client(conseiller), "synthese")["energie"]["complet"]


def test_every_view_of_a_point_adds_up_to_the_same_energy(client, conseiller, sandbox):
    autorisation = autoriser(conseiller, catalogue.C5_TRI)
    point, api = consulted(conseiller, catalogue.C5_TRI), api_client(conseiller)
    meter = Meter(7, ["calendar", "lost days", "no curve", "no energy"], 30)
    put_readings(point, meter.readings, meter.periode)
    put_days(point, meter.energies)
    put_curve(point, meter.runs)
    client.force_login(conseiller)

    found = get(api, "synthese", point.prm)
    months = get(api, "consommation", point.prm, maille="mois")["results"]
    rows = csv_rows(api.get(f"/api/v1/points/{point.prm}/consommation/export/"))
    sites = api.get(f"/api/v1/autorisations/{autorisation.pk}/multisite/").json()
    en_tete = client.get(f"/points/{point.prm}/consommation/").context["en_tete"]

    total, split = found["energie"]["energie_wh"], found["repartition"]
    assert {
        split["pleines_wh"] + split["creuses_wh"] + split["sans_classe_wh"],
        sum(each["energie_wh"] for each in found["classes"]) + found["sans_classe_wh"],
        found["annuelle"]["mesuree_wh"],
        round(sum(each["energie_wh"] for each in months)),
        round(sum(float(row["energie_wh"] or 0) for row in rows)),
        sites["energie"]["energie_wh"],
    } == {total}
    off_peak = [each["energie_wh"] for each in found["classes"] if each["code"].startswith("HC")]
    assert sum(off_peak) == split["creuses_wh"] == sites["creuses_wh"]
    assert sum(part.kwh for part in en_tete.parts) == round(found["annuelle"]["energie_wh"] / 1000)


def test_the_summed_curve_keeps_to_the_days_that_can_have_one(client, conseiller):
    point, autorisation = known(conseiller), autoriser(conseiller, PRM)
    put_days(point, dict.fromkeys(Periode(WEEK.debut - 30 * DAY, WEEK.fin), 24_000))
    put_curve(point, flat(WEEK, 1000))
    client.force_login(conseiller)

    drawn = client.get(f"/autorisations/{autorisation.pk}/multisite/trace/").json()

    assert (drawn["debut"], drawn["couverture"]) == (str(WEEK.debut), 1)


def test_each_other_series_is_offered_over_the_days_that_its_reader_may_see(conseiller, sandbox):
    point = consulted(conseiller, catalogue.C4)
    keys = {series.COURBE.of("PRI"): last(3), series.ENERGIE.of("ERI"): last(5)}
    for key, periode in keys.items():
        collect(conseiller, point, periode, key)
    dossier = Consommation(conseiller, point)
    spans = dossier.etendues(list(dossier.series.values()))
    assert {key: spans[dossier.series[key].pk] for key in keys} == keys

    autoriser(conseiller, point.prm, titulaire_depuis=ago(2))
    spans = Consommation(conseiller, point).etendues(list(dossier.series.values()))
    assert set(spans.values()) == {last(2)}
