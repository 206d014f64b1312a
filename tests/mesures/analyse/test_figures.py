import datetime as dt

import pytest

from mesures.analyse import annuel, souscription
from mesures.analyse.agregats import Agregat, whole_day
from mesures.analyse.controle import Jour
from mesures.periode import Periode

YEAR = Periode(dt.date(2023, 1, 1), dt.date(2024, 1, 1))
DAY = Periode.of_day(YEAR.debut)


def seasonal(days):
    return {jour: 60 * (3000 if jour.month == 1 else 1000) for jour in days}


def test_a_whole_year_is_a_plain_sum_that_ignores_older_days():
    found = annuel.annuelle(seasonal(Periode(dt.date(2022, 6, 1), YEAR.fin)))

    assert (found.energie_wh, found.methode, found.periode) == (427_000, "mesuree", YEAR)


def test_a_missing_day_takes_the_mean_of_its_month():
    found = annuel.annuelle(seasonal(jour for jour in YEAR if jour != dt.date(2023, 1, 10)))

    assert (found.energie_wh, found.mesuree_wh, found.methode) == (427_000, 424_000, "completee")


def test_less_than_a_year_says_how_it_was_extended():
    found = annuel.annuelle(seasonal(Periode(YEAR.debut, dt.date(2023, 1, 8))))

    assert (found.energie_wh, found.methode) == (365 * 3000, "extrapolee")
    assert "7 jours mesurés sur 365" in found.explication
    assert "sans correction saisonnière" in found.explication


def test_each_day_comes_from_one_source():
    energy = [whole_day(YEAR.debut, 500)]
    curve = [whole_day(YEAR.debut, 510), whole_day(dt.date(2023, 1, 2), 700)]

    assert [day.energie for day in annuel.best_days(energy, curve).values()] == [500, 700]


def test_months_are_compared_only_when_both_are_whole():
    days = Periode(dt.date(2022, 1, 1), dt.date(2023, 2, 20))
    jours = {jour: whole_day(jour, 110 if jour.year == 2023 else 100) for jour in days}

    *_, january, february = annuel.against_last_year(jours)

    assert january.evolution == pytest.approx(0.1)
    assert (february.evolution, february.actuel.energie) == (None, 19 * 110)


@pytest.mark.parametrize(
    ("minutes", "courbe_wh", "pointe", "energie_wh", "etat"),
    [
        (1440, 20_711, 3001, 20_712, "conforme"),
        (1440, 20_711, 3001, 20_690, "ecart"),
        (1440, 20_711, 3001, 20_730, "ecart"),
        (1440, 900_000, 70_000, 902_000, "conforme"),
        (1440, 900_000, 70_000, 910_000, "ecart"),
        (1440, 0, 0, 1500, "ecart"),
        (1440, 20_711, 3001, None, "courbe_seule"),
        (700, 10_000, 3001, 20_711, "partiel"),
        (700, 30_000, 3001, 20_711, "ecart"),
        (0, 0, None, 0, "energie_seule"),
        (0, 0, None, None, "absent"),
    ],
)
def test_checks_a_day_against_its_energy(minutes, courbe_wh, pointe, energie_wh, etat):
    courbe = Agregat(DAY.start, DAY.end, minutes, 60 * courbe_wh, maximum=pointe)

    assert Jour(courbe, energie_wh).etat == etat


@pytest.mark.parametrize(
    ("besoin_va", "options", "kva"),
    [
        (6000, {}, 6),
        (6001, {}, 9),
        (100, {"triphase": True}, 6),
        (36_001, {}, 37),
        (5000, {"bt_sup": True}, 37),
        (108_001, {"bt_sup": True}, 109),
        (250_001, {"bt_sup": True}, None),
    ],
)
def test_smallest_standard_subscription(besoin_va, options, kva):
    assert souscription.palier_kva(besoin_va, **options) == kva
