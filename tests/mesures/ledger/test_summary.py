"""The stored summary gives a reader exactly what the days that they may see would give."""

import random
import zlib

import msgspec
import pytest
from msgspec.structs import replace

from mesures.analyse.controle import EtatJour
from mesures.analyse.index import GrilleLue
from mesures.ledger import figures, storage
from mesures.ledger.annee import annee_of
from mesures.ledger.book import Ledger
from mesures.ledger.contract import Epoch
from mesures.ledger.details import Profile
from mesures.ledger.entries import FORMAT, Counted, CurveDay, Peak, Rights
from mesures.ledger.extract import Extract
from mesures.ledger.figures import Figures, Timeline
from mesures.ledger.summary import Summary
from mesures.models import StoredLedger
from mesures.periode import DAY, Periode
from mesures.turpe.annee import Annee
from tests.mesures.ledger.meters import Meter
from tests.mesures.stored import WEEK, authorised, get, put_curve, put_days
from tests.support.curves import flat
from tests.support.people import api_client

SENS = "SOUTIRAGE"


def stored_of(counted, curves):
    stored = StoredLedger(counted=storage.pack({SENS: counted}), curves=storage.pack(curves))
    storage._resolve(stored)
    return stored


def test_every_reader_gets_what_their_own_days_give():
    served = 0
    for seed in range(40):
        meter, dice = Meter(seed), random.Random(seed)
        for day in dice.sample(sorted(meter.energies), min(2, len(meter.energies))):
            meter.energies[day] += 500
        counted, curve = meter.entries()
        first = meter.periode.debut
        counted = replace(
            counted,
            daily_peaks=[Peak(day, 4000) for day in meter.periode if dice.random() < seed % 2],
            monthly_peaks=[Peak(first.replace(day=1), 5000)] * (seed % 3 == 0),
        )
        stored = stored_of(counted, {SENS: curve})
        starts = [None, first - 31 * DAY, first, first, first + DAY]
        for rights in (Rights(), *(Rights(*dice.choices(starts, k=3)) for _ in range(12))):
            extract, book = Extract(stored, rights, SENS), Ledger(counted, curve, rights)
            assert extract.outline == figures.outline_of(book), (seed, rights)
            assert extract.timeline() == figures.timeline_of(book), (seed, rights)
            assert extract.annee() == annee_of(book), (seed, rights)
            if book.etendue:
                year = figures.usual_period(book.etendue, book.annee)
                assert extract.figures(year) == figures.figures_of(book, year), (seed, rights)
            served += "book" not in vars(extract)
            days = Periode(first + DAY, first + 5 * DAY)
            assert extract.figures(days) == figures.figures_of(book, days), (seed, rights)

    # Both ways were taken often.
    assert 80 < served < 400


def test_a_change_to_what_is_stored_comes_with_a_new_format():
    kinds = [Epoch, Counted, CurveDay, Summary, Figures, Timeline, Annee, Profile, GrilleLue]
    _, schemas = msgspec.json.schema_components(kinds)
    shapes = sorted(
        (name, len(schema.get("prefixItems", ())), list(schema.get("properties", ())))
        for name, schema in schemas.items()
    )

    # Raise FORMAT, then put both new values here.
    assert (FORMAT, zlib.crc32(repr(shapes).encode())) == (7, 964966958)


def test_the_corrected_curve_is_never_answered_for_by_the_raw_one():
    counted, curve = Meter(0, []).entries()
    raw, corrected = storage.curve_name(SENS, False), storage.curve_name(SENS, True)

    def days(curves, corrigees):
        span = Extract(stored_of(counted, curves), Rights(), SENS, corrigees).outline.curve_span
        return len(span or ())

    asked = (None, False, True)
    assert [days({raw: curve[:3], corrected: curve[:5]}, each) for each in asked] == [3, 3, 5]
    assert [days({corrected: curve[:5]}, each) for each in asked] == [5, 0, 5]
    assert [days({raw: curve[:3]}, each) for each in asked] == [3, 3, 0]


def test_days_outside_the_timeline_are_absent():
    states = [EtatJour.CONFORME, EtatJour.ECART, EtatJour.PARTIEL]
    known = dict(zip(WEEK, states, strict=False))
    around = list(Periode(WEEK.debut - 4 * DAY, WEEK.fin))
    for periode in (Periode(debut, fin) for debut in around for fin in around):
        expected = [known.get(day, EtatJour.ABSENT) for day in periode]
        assert Timeline(WEEK.debut, etats=states).etats_in(periode) == expected
        assert Timeline().etats_in(periode) == [EtatJour.ABSENT] * len(periode)


@pytest.mark.django_db
def test_the_usual_figures_unpack_no_day(client, conseiller):
    point = authorised(conseiller)
    days = Periode(WEEK.fin - 370 * DAY, WEEK.fin)
    put_curve(point, flat(WEEK, 1000))
    put_days(point, dict.fromkeys(days, 30_000))
    first = get(api_client(conseiller), "synthese")
    StoredLedger.objects.update(counted=b"unreadable", curves=b"unreadable", days=b"unreadable")
    client.force_login(conseiller)

    page = client.get(f"/points/{point.prm}/consommation/")

    assert get(api_client(conseiller), "synthese") == first
    assert (page.context["en_tete"].kwh, len(page.context["ecarts"])) == (365 * 30, len(WEEK))
