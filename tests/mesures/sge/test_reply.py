import datetime as dt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mesures import series
from mesures.periode import Periode
from mesures.qualite import Qualite
from mesures.sge.query import RefusedReply
from portal import paris
from tests.mesures.replies import decode, grandeur, sample

DAY = dt.date(2024, 1, 10)
YEAR = Periode(dt.date(2024, 1, 1), dt.date(2025, 1, 1))


def at(time, valeur=1, pas=30, extra=""):
    return sample(f"2024-01-10 {time}:00", valeur, pas, extra)


def test_a_step_that_changes_within_a_day_starts_a_new_run():
    (block,) = decode(grandeur(at("00:30", 1), at("00:40", 2, 10), at("00:50", 3, 10)), DAY)
    assert [(f"{r.debut:%H:%M}", r.pas_minutes, r.valeurs) for r in block.runs] == [
        ("23:00", 30, [1]),
        ("23:30", 10, [2, 3]),
    ]


def test_nils_stay_nil_and_quality_codes_stay_with_their_sample():
    codes = "<n>H</n><tc>iv</tc><iv>2</iv><ec>1</ec>"
    content = grandeur(at("00:30", None), at("01:00", "null"), at("01:30", " 0 ", extra=codes))
    (run,) = decode(content, DAY)[0].runs
    assert run.valeurs == [None, None, 0]
    assert run.qualites == [Qualite(), Qualite(), Qualite("H", "iv", "2", "1")]
    assert run.qualites[2].libelle == "Reconstituée, complétée (iv), coupure"


def test_a_nil_needs_no_step():
    (run,) = decode(grandeur(at("00:30", 1), at("01:00", "null", pas=0)), DAY)[0].runs
    assert run.valeurs == [1, None]
    assert decode(grandeur(at("01:00", None, pas=0)), DAY)[0].runs == []


def test_kilowatts_are_stored_as_watts():
    (block,) = decode(grandeur(at("00:30", "1.5"), unite="kW"), DAY)
    assert (block.unite, block.runs[0].valeurs) == ("W", [1500])


def test_a_series_in_two_blocks_is_one_series():
    (block,) = decode(grandeur(at("00:30", 1)) + grandeur(at("00:30", 1), at("01:00", 2)), DAY)
    assert [run.valeurs for run in block.runs] == [[1, 2]]


def test_samples_beyond_the_period_are_left_out():
    content = grandeur(at("00:00", 9), at("00:30", 1), sample("2024-01-11 00:00:00", 2))
    assert [run.valeurs for run in decode(content, DAY)[0].runs] == [[1], [2]]


@pytest.mark.parametrize(
    ("content", "options", "reason"),
    [
        (grandeur(at("00:30")), {"prm": "11111111111111"}, "un autre point"),
        (grandeur(at("00:30")), {"prm": ""}, "aucun point"),
        (grandeur(at("00:30")), {"at_end": None}, "début ou la fin"),
        (grandeur(at("00:30"), name="PRI", unite="VAr"), {}, "autre grandeur"),
        (grandeur(at("00:30"), metier="PROD"), {}, "l’autre sens"),
        (grandeur(at("00:30"), unite="Wh"), {}, "unité"),
        ("<mesuresCorrigees>BEST</mesuresCorrigees>" + grandeur(at("00:30")), {}, "corrigées"),
        (grandeur(at("00:30", pas=0)), {}, "pas de mesure"),
        (grandeur(at("00:30", 1), at("00:30", 2)), {}, "se chevauchent"),
        (grandeur(at("00:30", 1), at("00:40", 2)), {}, "se chevauchent"),
        (grandeur(at("23:45")), {"at_end": False}, "à cheval"),
        (grandeur(at("00:00"), at("00:30")), {}, "décalés d’un pas"),
        (grandeur(sample("2023-01-10 00:30:00", 1)), {}, "autre période"),
        (grandeur(sample("demain", 1)), {}, "date illisible"),
        (grandeur(sample("2024-01-10", 1)), {"at_end": False}, "sans heure"),
        (grandeur(at("00:30", "12,5")), {}, "nombre entier"),
        (grandeur(at("00:30", 2**31)), {}, "nombre entier"),
    ],
)
def test_what_could_be_stored_wrong_is_refused(content, options, reason):
    with pytest.raises(RefusedReply, match=reason):
        decode(content, DAY, **options)


@pytest.mark.parametrize(
    ("doubtful", "lost"),
    [
        (at("12:00", "12,5"), 1),
        (at("12:00", -40), 1),
        (at("12:00", 2**31), 1),
        (at("12:00", pas=7), 1),
        (sample("demain", 1), 1),
        (sample("2024-01-10", 1), 1),
        (sample("2024-01-10 12:00:07", 1), 1),
        (at("12:00", 1) + at("12:00", 2), 2),
        (at("12:00", 1) + at("12:10", 2), 2),
    ],
)
def test_a_doubtful_sample_costs_only_itself(doubtful, lost):
    (block,) = decode(grandeur(at("00:30", 7), doubtful, at("20:00", 8)), DAY)

    assert [v for run in block.runs for v in run.valeurs if v is not None] == [7, 8]
    assert len(block.doubts) == lost


def test_a_grandeur_in_a_strange_unit_does_not_cost_the_others():
    content = grandeur(at("00:30"), name="PRI", unite="cv") + grandeur(at("00:30"))

    (block,) = decode(content, DAY, series.COURBE.of("TOUT"))

    assert (block.key, block.count) == (series.COURBE, 1)
    assert "« cv »" in block.doubts[0].reason


@given(
    st.text("0123456789-:+T .Z", max_size=26)
    | st.datetimes().map(str)
    | st.sampled_from(["0001-01-01T02:00:00+14:00", "9999-10-31 02:00:00", "2024-01-10 00:30:00"]),
    st.sampled_from(["1", "", "NaN", "1e999999999", "-3", "٣", "1_0", "9" * 5000]),
    st.sampled_from([series.COURBE, series.ENERGIE, series.PMAX_MENSUELLE]),
)
def test_odd_text_is_read_or_refused_but_never_crashes(stamp, valeur, key):
    unite = {"PA": "W", "EA": "Wh", "PMA": "VA"}[key.grandeur]
    try:
        blocks = decode(grandeur(sample(stamp, valeur), name=key.grandeur, unite=unite), YEAR, key)
    except RefusedReply:
        return
    assert all(each.jour in YEAR for block in blocks for each in [*block.runs, *block.values])


def dated(key, *rows):
    unite = "Wh" if key == series.ENERGIE else "VA"
    content = grandeur(*(sample(*row, pas=0) for row in rows), name=key.grandeur, unite=unite)
    return decode(content, YEAR, key)[0].values


@pytest.mark.parametrize(
    "stamp",
    ["2024-07-10", "2024-07-10+02:00", "2024-07-10T00:00:00.000+02:00", "2024-07-09T22:00:00Z"],
)
def test_daily_energy_belongs_to_its_paris_day(stamp):
    assert dated(series.ENERGIE, (stamp, 5)) == [(dt.date(2024, 7, 10), 5, None)]


def test_monthly_peaks_in_both_spellings():
    rows = [("2024-04", 5), ("2024-05-01T00:00:00.000+02:00", None)]
    assert dated(series.PMAX_MENSUELLE, *rows) == [
        (dt.date(2024, 4, 1), 5, None),
        (dt.date(2024, 5, 1), None, None),
    ]


def test_a_peak_in_the_repeated_hour_keeps_its_day_but_claims_no_instant():
    plain, repeated = dated(
        series.PMAX_QUOTIDIENNE, ("2024-10-26 02:10:05", 4), ("2024-10-27 02:10:05", 5)
    )
    assert plain.instant == dt.datetime(2024, 10, 26, 2, 10, 5, tzinfo=paris.PARIS)
    assert repeated == (dt.date(2024, 10, 27), 5, None)


def test_two_values_for_one_day_are_refused():
    with pytest.raises(RefusedReply, match="deux valeurs"):
        dated(series.ENERGIE, ("2024-07-10", 5), ("2024-07-10", 6))


def test_a_doubtful_day_costs_only_itself():
    rows = [("2024-07-09", 4), ("2024-07-10", 5), ("2024-07-10", 6), ("2024-07-11 09:00:00", 1)]
    assert dated(series.ENERGIE, *rows, ("2024-07-12", "?")) == [
        (dt.date(2024, 7, 9), 4, None),
        (dt.date(2024, 7, 12), None, None),
    ]


def contexte(kind, *readings):
    valeurs = "".join(f"<valeur><d>{d}</d><v>{v}</v><iv>2</iv></valeur>" for d, v in readings)
    dial = (
        "<calendrier><idCalendrier>DI000004</idCalendrier><classeTemporelle>"
        f"<idClasseTemporelle>HPH</idClasseTemporelle>{valeurs}</classeTemporelle></calendrier>"
    )
    content = grandeur(dial, name="EA", unite="kWh")
    return f"<contexte><contexteReleve>{kind}</contexteReleve>{content}</contexte>"


def test_a_large_meters_indexes_come_at_odd_times_in_several_contexts_without_a_code():
    stamp = "2024-01-10 04:24:40"
    (block,) = decode(contexte("COL", (stamp, 7)) + contexte("TOP", (stamp, 8)), DAY, series.INDEX)
    assert [(r.dial[:4], r.contexte, r.valeur, r.iv) for r in block.readings] == [
        (("distributeur", "DI000004", "HPH", ""), "COL", 7000, 2),
        (("distributeur", "DI000004", "HPH", ""), "TOP", 8000, 2),
    ]
    assert f"{block.readings[0].instant:%H:%M:%S %Z}" == "03:24:40 UTC"
    with pytest.raises(RefusedReply, match="deux index"):
        decode(contexte("COL", (stamp, 7), (stamp, 8)), DAY, series.INDEX)


@pytest.mark.parametrize(
    ("stamps", "utc"),
    [
        (["2024-10-27 02:04:00"], ["00:04"]),
        (["2024-10-27 02:40:00", "2024-10-27 02:10:00"], ["00:40", "01:10"]),
        (["2024-03-31 02:30:00"], ["01:30"]),
    ],
)
def test_an_index_read_during_a_clock_change_keeps_its_day_and_its_order(stamps, utc):
    (block,) = decode(contexte("COL", *((stamp, 7) for stamp in stamps)), YEAR, series.INDEX)
    assert [f"{reading.instant:%H:%M}" for reading in block.readings] == utc


def test_two_values_for_one_reading_cost_only_that_reading():
    rows = [("2024-01-10 00:00:00", 7), ("2024-01-10 00:00:00", 8), ("2024-01-11 00:00:00", 9)]
    (block,) = decode(contexte("COL", *rows), YEAR, series.INDEX)
    assert ([reading.valeur for reading in block.readings], len(block.doubts)) == ([9000], 1)
