import pytest
from hypothesis import given
from hypothesis import strategies as st

from points.regles.horaires import parse


@pytest.mark.parametrize(
    ("text", "plages"),
    [
        ("HC (22H56-6H56)", ((0, 416), (1376, 1440))),
        ("09H00-11H00 ; 18H00-20H00", ((540, 660), (1080, 1200))),
        ("22H00-06H00", ((0, 360), (1320, 1440))),
        ("HC (1H30-7H30;12H30-14H30) ", ((90, 450), (750, 870))),
        ("de 22 h à 6 h", ((0, 360), (1320, 1440))),
        ("16:00–00:00", ((960, 1440),)),
        ("0H00-24H00", ((0, 1440),)),
        ("1H-5H 4H-7H", ((60, 420),)),
        ("HC:1H-7H 13H-15H", ((60, 420), (780, 900))),
    ],
)
def test_reads_the_usual_spellings(text, plages):
    assert parse(text).plages == plages


@pytest.mark.parametrize(
    "text",
    ["", "HC", "22H00", "25H00-6H00", "22H61-6H00", "6H-6H", "122H-6H", "22H-6H ; 12H",
     "HC hiver (22H-6H) été (11H-17H)", "22H-6H sauf dimanche", "22:00:30-06:00:30"],
)  # fmt: skip
def test_refuses_what_it_would_have_to_guess(text):
    assert parse(text) is None


@given(st.integers(0, 1439), st.integers(1, 1439))
def test_a_range_holds_its_minutes_and_reads_back_from_its_own_words(start, length):
    end = (start + length) % 1440
    horaires = parse(f"HC ({start // 60}H{start % 60:02}-{end // 60}H{end % 60:02})")

    held = {minute for minute in range(1440) if minute in horaires}
    assert held == {(start + n) % 1440 for n in range(length)}
    assert parse(str(horaires)) == horaires
