"""Replies modelled on public bug reports, served as they are. They are not in this repository."""

import datetime as dt

import pytest

from mesures import series
from mesures.periode import Periode
from mesures.services import collectes
from tests.mesures.collecting import collect, consulted, finished
from tests.mesures.stored import get
from tests.support.people import api_client


@pytest.fixture
def play(shared, replay_sge, conseiller):
    """Serves a case's point, and has `answer(field, files)` choose each reply of measures."""

    def run(name, prm, answer):
        files = {file.stem: file.read_bytes() for file in (shared / "cases" / name).glob("*.xml")}
        replay_sge.points[prm] = files["point"]
        replay_sge.measures = lambda _, sent: answer(lambda tag: sent.findtext(f".//{tag}"), files)
        return consulted(conseiller, prm)

    return run


@pytest.fixture
def indexes(play, conseiller):
    def run(name, prm, debut, fin):
        point = play(name, prm, lambda _, files: (200, files["index"]))
        periode = Periode(dt.date(2026, *debut), dt.date(2026, *fin))
        assert collect(conseiller, point, periode, series.INDEX).job.etat == "terminee"
        return get(api_client(conseiller), "synthese", prm)

    return run


def test_anonymous_dials(indexes):
    found = indexes("anonymous-dials", "50000000100009", (1, 1), (12, 1))
    assert [each["total"]["energie_wh"] for each in found["grilles"]] == [18_000]
    assert (found["energie"]["energie_wh"], found["energie"]["complet"]) == (18_000, True)


def test_an_index_in_october_s_repeated_hour(indexes, conseiller):
    indexes("c4-index-october-hour", "50000000100002", (10, 24), (10, 27))
    assert (
        len(get(api_client(conseiller), "mesures", "50000000100002", type="INDEX")["results"]) == 6
    )


def test_a_rounding_dip(indexes):
    found = indexes("c4-index-rounding-dip", "50000000100001", (4, 8), (4, 11))
    (grille,) = found["grilles"]
    dials = {
        each["classe"]: (each["total"]["energie_wh"], each["ruptures"])
        for each in grille["cadrans"]
    }
    assert dials == {"HPE": (220_000, 0), "HCE": (150_000, 0)}
    assert found["repartition"]["creuses_wh"] == 150_000
    assert all(
        each["complet"]
        for each in (grille["total"], found["energie"], found["repartition"]["total"])
    )


def test_a_change_of_calendar(indexes):
    split = indexes("calendar-change", "50000000100004", (1, 5), (1, 10))["repartition"]
    assert (split["creuses_wh"], split["pleines_wh"], split["total"]["complet"]) == (
        76_000,
        36_000,
        True,
    )


def test_an_impossible_jump(indexes):
    found = indexes("index-impossible-jump", "50000000100007", (9, 7), (9, 11))
    for total in (found["energie"], found["grilles"][0]["total"], found["repartition"]["total"]):
        assert (total["energie_wh"], total["complet"]) == (12_000, False)


def test_seven_days_refused(play, conseiller):
    def answer(field, files):
        debut, fin = (dt.date.fromisoformat(field(tag)) for tag in ("dateDebut", "dateFin"))
        return (500, files["fault"]) if (fin - debut).days == 7 else (200, files["courbe"])

    point = play("seven-days-refused", "50000000100011", answer)
    collecte = collect(conseiller, point, Periode(dt.date(2026, 11, 2), dt.date(2026, 11, 9)))
    assert (collecte.job.etat, collecte.valeurs_recues) == ("terminee", 168)


def test_three_phase_without_a_mode(play, conseiller, replay_module):
    def answer(field, files):
        if (field("mesuresPas"), field("grandeurPhysique")) == ("P1D", "TOUT"):
            return 200, files["pmax"]
        return replay_module.fault("SGT4G3", "Aucune mesure")

    point = play("three-phase-no-mode", "50000000100006", answer)
    finished(collectes.rattraper(user=conseiller, point=point, since=dt.date(2026, 9, 1)))
    assert get(api_client(conseiller), "synthese", point.prm)["souscription"]["puissance"] == 18
