"""A folded reply gives what lxml gives of the whole of it, or is left to lxml."""

import datetime as dt
import random
import re
from dataclasses import replace

import pytest

from mesures import series
from mesures.periode import Periode
from mesures.sge import reply
from mesures.sge.folding import Folded
from mesures.sge.query import Query
from portal.audit.models import Echange
from portal.sandbox import faults
from portal.sandbox.sge import catalogue
from portal.soap import sge, xml
from portal.soap.errors import OperatorError
from tests.mesures import replies
from tests.mesures.collecting import collect, consulted, last

DAY = dt.date(2024, 1, 10)
QUERY = Query(replies.PRM, series.COURBE.of("TOUT"), Periode.of_day(DAY), stamped_at_end=True)
STAMPS = [dt.datetime.combine(DAY, dt.time()) + dt.timedelta(hours=n) for n in range(1, 25)]
OTHERS = {
    "v": ["", "007", "-1", "x", " 7", "1&#50;", "1.0", "9" * 12, "٣"],
    "d": ["", "2024-01-10 05:00:00", "2024-01-10 05:30:00", "2024-01-10T05:00:00Z", "2024-01-10"],
    "p": ["", "PT30M"],
    "n": ["", "H", "é"],
    "tc": ["", "ITP"],
    "iv": ["", "1"],
}
WRAPPERS = [
    ("<!--", "-->"),
    ("<![CDATA[", "]]>"),
    ("<?note ", "?>"),
    ("<autre>", "</autre>"),
    ("<points>", "</points>"),
    ('<autre xmlns="urn:autre">', "</autre>"),
    ("</grandeur><grandeur><grandeurPhysique>PA</grandeurPhysique><unite>W</unite>", ""),
    ("</grandeur><grandeur><grandeurPhysique>E</grandeurPhysique><unite>V</unite>", ""),
]


def fields(dice):
    return [
        {"v": dice.randrange(3000), "d": stamp, "p": "PT60M", "n": "B", "iv": "0"}
        for stamp in STAMPS
    ]


def written(rows, tag="points", blank=""):
    inner = ("".join(f"{blank}<{name}>{text}</{name}>" for name, text in r.items()) for r in rows)
    return [f"<{tag}>{each}{blank}</{tag}>{blank}" for each in inner]


def spoilt(dice):
    """A day's reply with odd fields, odd markup around some rows, or damaged bytes."""
    found = fields(dice)
    for _ in range(dice.randrange(3)):
        at, name = dice.choice([0, -1, dice.randrange(23)]), dice.choice(list(OTHERS))
        match dice.randrange(5):
            case 0:
                found[at].pop(name, None)
            case 1:
                found[at] = dict(reversed(found[at].items()))
            case 2:
                found[at] = found[5].copy()
            case _:
                found[at][name] = dice.choice(OTHERS[name])
    rows = written(found, dice.choice(["points", "mesure"]), dice.choice(["", "\n  ", "\r\n\t"]))
    if dice.random() < 0.4:
        first, end = sorted(dice.sample(range(25), 2))
        opening, closing = dice.choice(WRAPPERS)
        rows[first:end] = [opening, *rows[first:end], closing]
    content = replies.envelope(replies.grandeur(*rows))
    if dice.random() < 0.3:
        at = dice.randrange(len(content))
        inserted = dice.choice([b"", b"<", b"&", b"0", b" ", b"\f", b"\xff"])
        content = content[:at] + inserted + content[at + dice.choice([0, 1, 1, 70]) :]
    return content


def parsed_whole(content, query=QUERY):
    try:
        return reply.decode(sge.accepted(xml.parse_envelope(content)), query)
    except (xml.NotAnEnvelope, OperatorError):
        return None


def test_an_untidy_reply_gives_the_same_folded_as_whole():
    decoded = refused = 0
    for seed in range(1500):
        content = spoilt(random.Random(seed))
        whole = parsed_whole(content)

        assert reply.decode_folded(content, QUERY) == (None if b"<!" in content else whole), seed
        decoded, refused = decoded + bool(whole), refused + (whole is None)

    assert decoded > 1000
    assert refused > 100


def test_only_the_first_of_like_rows_is_left_to_parse():
    rows = fields(random.Random(0))
    rows[0]["n"] = rows[5]["n"] = "H"
    reactive = replies.grandeur(*written(rows[6:], "mesure"), name="PRI", unite="VAr")

    left = Folded(replies.envelope(replies.grandeur(*written(rows)) + reactive)).content

    assert re.findall(r"<d>\S+ (\d\d)", left.decode()) == ["01", "02", "06", "07", "07"]


def test_a_row_that_looks_folded_or_a_crowd_of_series_is_left_whole():
    rows = written(fields(random.Random(0)))
    marked = [*rows[:-1], rows[-1].replace("<points>", '<points stretch="&#48;">')]

    assert Folded(replies.envelope(replies.grandeur(*rows) * 4)).stretches
    assert not Folded(replies.envelope(replies.grandeur(*rows) * 100)).stretches
    assert not Folded(replies.envelope(replies.grandeur(*marked))).stretches


@pytest.mark.parametrize(
    ("encoding", "folds"), [("utf-8", True), ("iso-8859-1", True), ("utf-16", False)]
)
def test_the_encoding_of_a_reply_is_kept(encoding, folds):
    rows = fields(random.Random(0))
    rows[10]["n"] = "é"
    text = replies.envelope(replies.grandeur(*written(rows))).decode()
    content = f'<?xml version="1.0" encoding="{encoding}"?>{text}'.encode(encoding)

    [block] = parsed_whole(content)

    assert block.runs[0].qualites[10].n == "é"
    assert reply.decode_folded(content, QUERY) == ([block] if folds else None)


@pytest.mark.parametrize(
    ("capture", "prm", "at_end", "count"),
    [
        ("v2/C4-PA", "30001642617347", False, 1008),
        ("v2/C4-PRI", "30001642617347", False, 1008),
        ("v2/C5-PA", replies.PRM, True, 336),
        ("v3/C5-PA", replies.PRM, True, 288),
    ],
)
def test_each_real_curve_folds_into_one_row(shared, capture, prm, at_end, count):
    content = (shared / "captures" / capture / "response.xml").read_bytes()
    days = map(dt.date.fromisoformat, re.findall(r"<date(?:Debut|Fin)>(.*)<", content.decode()))
    query = replace(QUERY, prm=prm, periode=Periode(*days), stamped_at_end=at_end)

    [block] = reply.decode_folded(content, query)

    assert (block.count, Folded(content).content.count(b"<v>")) == (count, 1)
    assert [block] == parsed_whole(content, query)


@pytest.fixture
def point(sandbox, conseiller):
    return consulted(conseiller, catalogue.C5_BASE)


@pytest.mark.parametrize("version", [2, 3])
def test_a_collection_folds_its_replies(conseiller, point, settings, monkeypatch, version):
    settings.SGE_MESURES_VERSION, parsed, parse = version, [], xml.parse_envelope
    monkeypatch.setattr(xml, "parse_envelope", lambda body: parsed.append(body) or parse(body))

    received = collect(conseiller, point, last(7)).volets.get().valeurs_recues

    assert 0 < sum(body.count(b"<v>") for body in parsed) < received / 10


def test_a_refused_reply_is_logged_as_it_came(sandbox, conseiller, point):
    sent = []
    sandbox.fail(faults.rewrite(lambda body: sent.append(body) or body.replace(b">W<", b">Wh<")))

    collect(conseiller, point, last(7))

    logged = Echange.objects.get(code="reponse_refusee").reponse
    assert logged.count("<v>") == sent[0].count(b"<v>") > 300
    assert "stretch" not in logged


def test_a_curve_under_an_http_error_is_not_taken(sandbox, conseiller, point):
    sandbox.fail(lambda process: replace(process(), status=404))

    collecte = collect(conseiller, point, last(7))

    assert (collecte.job.etat, collecte.volets.get().valeurs_recues) == ("echouee", 0)
