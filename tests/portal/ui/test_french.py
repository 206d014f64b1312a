import datetime as dt
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from hypothesis import given
from hypothesis import strategies as st

from portal.ui import french
from portal.ui.forms import FrenchIntegerField


@pytest.mark.parametrize(
    "typed",
    [
        "01/02/2026",
        " 1/2/26 ",
        "01.02.2026",
        "01-02-2026",
        "2026-02-01",
        "2026/2/1",
        "01022026",
        "20260201",
        "1er février 2026",
        "dimanche 1 FEVRIER 2026",
        "01-févr.-26",
        "Feb 1, 2026",
        "01/02/2026 00:00",
        "2026-02-01T00:00:00",
        "2026-01-31T23:00:00Z",
    ],
)
def test_every_spelling_of_a_day_is_that_day(typed):
    assert french.parse_date(typed) == dt.date(2026, 2, 1)


@pytest.mark.parametrize("typed", ["31/02/2026", "02/13/2026", "1 jui 2026", "0001-01-01", "hier"])
def test_a_wrong_date_is_quoted_back(typed):
    with pytest.raises(ValidationError, match=typed):
        french.parse_date(typed)


@pytest.mark.parametrize(
    "typed", ["12345,6", "12 345,6", "12\u202f345,60", "12.345,6", "12,345.6", "+12345.6"]
)
def test_every_spelling_of_a_number_is_that_number(typed):
    assert french.parse_number(typed) == Decimal("12345.6")


@pytest.mark.parametrize("typed", ["12.000", "12,000", "12,5", "1e9", "NaN", "9" * 30])
def test_a_doubtful_integer_is_refused(typed):
    with pytest.raises(ValidationError):
        FrenchIntegerField().clean(typed)


def test_both_spellings_offered_for_a_doubtful_integer_are_accepted():
    with pytest.raises(ValidationError, match=r"écrivez 12000 ou 12\."):
        FrenchIntegerField().clean("12.000")
    assert [FrenchIntegerField().clean(typed) for typed in ("12000", "12")] == [12000, 12]


@pytest.mark.parametrize(
    ("age", "text"),
    [
        ({"seconds": -5}, "à l’instant"),
        ({"seconds": 59}, "à l’instant"),
        ({"minutes": 119}, "il y a 1 heure"),
        ({"days": 6}, "il y a 6 jours"),
        ({"days": 30}, "il y a 4 semaines"),
        ({"days": 364}, "il y a 11 mois"),
        ({"days": 730}, "il y a 2 ans"),
    ],
)
def test_an_age_is_given_in_its_largest_unit(age, text):
    assert french.format_age(dt.timedelta(**age)).replace("\xa0", " ") == text


@given(st.decimals(-(10**12), 10**12, places=3))
def test_a_shown_number_reads_back(value):
    assert french.parse_number(french.format_number(value)) == value


@given(st.text() | st.text("0123456789/-., :tz+", max_size=26))
def test_parsers_answer_or_refuse_but_never_crash(typed):
    for parse, kind in ((french.parse_date, dt.date), (french.parse_number, Decimal)):
        try:
            value = parse(typed)
        except ValidationError:
            continue
        assert isinstance(value, kind)


@pytest.mark.parametrize(
    ("wh", "shown"), [(0, "0 Wh"), (1250, "1,3 kWh"), (9_876_400, "9 876 kWh"), (25e6, "25 MWh")]
)
def test_quantities_take_a_readable_unit(wh, shown):
    assert french.format_quantity(wh, "Wh").split() == shown.split()


def test_a_time_of_day_shows_minutes_only_when_it_has_some():
    shown = [french.format_clock(*time) for time in ((8, 0), (8, 5), (24, 0))]
    assert shown == ["8\xa0h", "8\xa0h\xa005", "24\xa0h"]


def test_de_is_elided_before_a_vowel():
    names = ["Élie", "Usine", "Camille", "Hugo", ""]
    assert list(map(french.de, names)) == ["d’Élie", "d’Usine", "de Camille", "de Hugo", "de "]
