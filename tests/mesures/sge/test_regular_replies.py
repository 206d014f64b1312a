"""A regular reply is not read field by field, and must give the same as if it were."""

import datetime as dt
import random

import pytest

from mesures import series
from mesures.periode import Periode
from mesures.sge import columns, curves, stamps
from mesures.sge.query import Query, RefusedReply
from portal.paris import PARIS
from tests.mesures import replies

DAY = dt.date(2024, 1, 10)
STAMPS = [dt.datetime.combine(DAY, dt.time()) + dt.timedelta(hours=n) for n in range(1, 25)]
OTHERS = {
    "v": ["", "7", "-1", "x"],
    "d": ["", "2024-01-10 05:00:00", "2024-01-10 05:30:00"],
    "p": ["", "PT30M"],
    "n": ["", "H"],
    "tc": ["", "ITP"],
    "iv": ["", "1"],
}


def rows(dice):
    return [
        {"v": dice.randrange(3000), "d": stamp, "p": "PT60M", "n": "B", "iv": "0"}
        for stamp in STAMPS
    ]


def outcome(rows):
    points = ("".join(f"<{field}>{text}</{field}>" for field, text in row.items()) for row in rows)
    try:
        return replies.decode(replies.grandeur(*(f"<points>{p}</points>" for p in points)), DAY)
    except RefusedReply as refusal:
        return refusal.reason


def spoilt(dice):
    found = rows(dice)
    for _ in range(dice.randint(1, 2)):
        at, field = dice.choice([0, -1, dice.randrange(23)]), dice.choice(list(OTHERS))
        match dice.randrange(5):
            case 0:
                found[at].pop(field, None)
            case 1:
                found[at] = dict(reversed(found[at].items()))
            case 2:
                found[at], found[5] = found[5], found[at]
            case _:
                found[at][field] = dice.choice(OTHERS[field])
    return found


def test_whatever_one_row_says_is_seen(monkeypatch):
    cases = [spoilt(random.Random(seed)) for seed in range(400)]
    quick = list(map(outcome, cases))

    monkeypatch.setattr(curves, "expect_whole_days", lambda *_: None)

    assert quick == list(map(outcome, cases))


def test_only_the_values_of_a_regular_reply_are_looked_up(monkeypatch):
    regular, asked, xpath = rows(random.Random(0)), [], columns._xpath
    monkeypatch.setattr(columns, "_xpath", lambda path: asked.append(path) or xpath(path))

    [block] = outcome(regular)

    assert block.runs[0].valeurs == [row["v"] for row in regular]
    assert asked == ["count(points)", "points/v[1]/text()[1]"]


@pytest.mark.parametrize("with_offset", [True, False])
@pytest.mark.parametrize("at_end", [True, False])
@pytest.mark.parametrize("change", [dt.date(2024, 3, 31), dt.date(2024, 10, 27)])
def test_whole_days_around_a_clock_change_are_placed_as_sample_by_sample(
    monkeypatch, change, at_end, with_offset
):
    cases = []
    for before, after in ((0, 1), (2, 0), (2, 1), (0, 3), (2, 2), (-1, 3)):
        periode = Periode(change - dt.timedelta(before), change + dt.timedelta(after))
        for pas in (5, 10, 30, 60):
            count = periode.minutes // pas
            marks = (periode.start + dt.timedelta(minutes=pas * (n + at_end)) for n in range(count))
            spelt = [mark.astimezone(PARIS).isoformat(timespec="milliseconds") for mark in marks]
            dates = spelt if with_offset else [each[:19].replace("T", " ") for each in spelt]
            assert stamps.are_whole_days(dates, periode, pas, at_end)
            fields = {field: [""] * count for field in ("n", "tc", "iv", "ec")}
            fields |= {"d": dates, "p": [f"PT{pas}M"] * count, "v": [*map(str, range(count))]}
            cases.append((fields, 1, Query("", series.COURBE, periode, at_end)))
    quick = [curves.read(*case) for case in cases]

    monkeypatch.setattr(stamps, "are_whole_days", lambda *_: False)

    assert quick == [curves.read(*case) for case in cases]
