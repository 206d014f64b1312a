import datetime as dt
import random
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest
from django.db import connection
from hypothesis import given
from hypothesis import strategies as st

from mesures import qualite, retention, samples, series
from mesures.models import LedgerChange, Releve, Troncon, Valeur
from mesures.qualite import Qualite
from mesures.samples import DatedValue, Dial, IndexReading, Run
from mesures.services import store
from mesures.sge.query import Block
from points.models import Point
from portal import paris

DAY = dt.date(2024, 1, 10)
BRUTE = Qualite("B", "", "0", "0")


@pytest.fixture
def point(db):
    return Point.objects.create(prm="09111642617347")


def run(valeurs, pas=30, minute=0, day=DAY, qualites=None):
    debut = paris.midnight(day) + dt.timedelta(minutes=minute)
    return Run(debut, pas, list(valeurs), qualites or [BRUTE] * len(valeurs))


def put(point, *runs):
    store.store_curve(point, series.COURBE, "W", runs)
    return [troncon.run for troncon in Troncon.objects.order_by("debut")]


def test_a_run_is_stored_with_its_exact_energy_peak_and_codes(point):
    stored = run([100, None, 1], pas=10, qualites=[BRUTE, Qualite(), Qualite("H", "a;b,c")])
    assert put(point, stored) == [stored]
    row = Troncon.objects.get()
    assert (row.integrale, row.pointe, row.creux, row.minutes_connues) == (1010, 100, 1, 20)


def test_new_days_take_one_query_and_storing_them_twice_writes_nothing(
    point, django_assert_num_queries
):
    for day in (DAY, DAY + dt.timedelta(days=1), DAY - dt.timedelta(days=1)):
        with django_assert_num_queries(1):
            store.store_curve(point, series.COURBE, "W", [run(range(48), day=day)])
    LedgerChange.objects.all().delete()

    assert len(put(point, run(range(48)))) == 3
    assert not LedgerChange.objects.exists()


@pytest.mark.parametrize(
    ("earlier", "later", "expected"),
    [
        (run([1, 2, 3]), run([9, None]), [run([9, 2, 3])]),
        (run([1, None]), run([7, 8], minute=30), [run([1, 7, 8])]),
        (run([1, 2]), run([4, 5, 6], pas=10), [run([4, 5, 6], pas=10), run([2], minute=30)]),
        (run([1, 2]), run([4, None, 6], pas=10), [run([1, 2])]),
        (run([1, None, 3], pas=10), run([5]), [run([5])]),
    ],
)
def test_a_later_value_replaces_but_a_later_gap_erases_nothing(point, earlier, later, expected):
    put(point, earlier)
    assert put(point, later) == expected


def some_runs():
    return st.builds(
        lambda pas, offset, valeurs: run(valeurs, pas, offset * pas),
        st.sampled_from([5, 10, 15, 30, 60]),
        st.integers(0, 6),
        st.lists(st.none() | st.integers(0, 9000), min_size=1, max_size=12),
    )


def known_minutes(*runs):
    return [
        sample.debut + dt.timedelta(minutes=minute)
        for each in runs
        for sample in each.samples()
        if sample.valeur is not None
        for minute in range(each.pas_minutes)
    ]


@given(some_runs(), some_runs())
def test_merging_loses_no_known_minute_and_counts_none_twice(earlier, later):
    merged = samples.merge([earlier], [later])
    flat = [sample for each in merged for sample in each.samples()]
    assert all(a.fin <= b.debut for a, b in pairwise(flat))
    assert set(known_minutes(*merged)) >= set(known_minutes(earlier))
    assert samples.merge(merged, [later]) == merged


@given(st.lists(st.builds(Qualite, *[st.text("AB,;%0", max_size=2)] * 4), min_size=1, max_size=20))
def test_quality_codes_survive_packing(codes):
    assert qualite.unpack(*qualite.pack(codes), len(codes)) == codes


def test_daily_values_follow_the_same_rule(point):
    days = [DAY + dt.timedelta(days=n) for n in range(3)]
    for valeurs in ([1, 2, None], [None, 5, 6]):
        store.store_values(point, series.ENERGIE, "Wh", list(map(DatedValue, days, valeurs)))
    assert [row.valeur for row in Valeur.objects.order_by("jour")] == [1, 5, 6]


def test_indexes_follow_the_same_rule(point):
    dial, instant = Dial("totalisateur", code="IDX_EAS_T"), paris.midnight(DAY)
    for valeur in (10, 12, None):
        store.store_indexes(point, series.INDEX, "Wh", [IndexReading(dial, instant, valeur, 0)])
    assert Releve.objects.get().valeur == 12
    assert retention.erase(point.prm, fin=DAY) == 0
    assert retention.erase(point.prm, debut=DAY) == 1


@pytest.mark.parametrize("day", [DAY, DAY + dt.timedelta(days=1)])
def test_a_series_never_mixes_units(point, day):
    put(point, run([1]))
    with pytest.raises(store.UnitChanged):
        store.store_curve(point, series.COURBE, "kW", [run([2], day=day)])


@pytest.mark.django_db(transaction=True)
def test_a_reply_is_stored_whole_or_not_at_all(point):
    reactive = series.COURBE.of("PRI")
    store.store_curve(point, reactive, "VAr", [run([1])])
    blocks = [Block(series.COURBE, "W", runs=[run([2])]), Block(reactive, "W", runs=[run([3])])]

    with pytest.raises(store.UnitChanged):
        store.store_blocks(point, blocks)

    assert Troncon.objects.get().valeurs == [1]


@pytest.mark.django_db(transaction=True)
def test_concurrent_collections_of_one_series_lose_nothing(point):
    def write(slot):
        store.store_curve(point, series.COURBE, "W", [run([slot], minute=30 * slot)])
        connection.close()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(12)))
    assert Troncon.objects.get().run == run(range(12))


def test_a_half_hourly_sample_takes_at_most_eight_bytes_of_disk(point):
    def size():
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_total_relation_size('mesures_troncon')")
            return cursor.fetchone()[0]

    connection.cursor().execute("TRUNCATE mesures_troncon")
    noise, days = random.Random(1), 3500
    for week in range(0, days, 35):
        runs = [
            run(
                [noise.randrange(9000) for _ in range(48)],
                day=DAY - dt.timedelta(days=week + n),
                qualites=[BRUTE] * 47 + [Qualite("B", "", "2", "1") if n % 7 == 0 else BRUTE],
            )
            for n in range(35)
        ]
        store.store_curve(point, series.COURBE, "W", runs)
    assert size() / (days * 48) <= 8
