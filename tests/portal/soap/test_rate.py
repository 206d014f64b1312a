import pytest
from django.db import connection

from points.services.consultation import consulter
from portal.audit import journal
from portal.errors import TooManyRequests
from portal.sandbox.sge import catalogue
from portal.soap import http, rate
from tests.support.threads import at_once

ONE_AN_HOUR = 1 / 3600


@pytest.fixture
def waits(monkeypatch):
    """The waits that were asked for, in slots, instead of sleeping through them."""
    asked = []
    slot = rate.SLACK / ONE_AN_HOUR
    monkeypatch.setattr(rate, "sleep", lambda seconds: asked.append(round(seconds / slot)))
    return asked


def test_concurrent_callers_each_get_a_slot_of_their_own(transactional_db, waits):
    at_once(*[lambda: rate.wait_turn("SGE", ONE_AN_HOUR)] * 6)
    assert sorted(waits) == [0, 1, 2, 3, 4, 5]


def test_an_impatient_caller_is_refused_and_takes_no_slot(db, waits):
    rate.wait_turn("SGE:7", ONE_AN_HOUR, patience=2)
    with pytest.raises(TooManyRequests):
        rate.wait_turn("SGE:7", ONE_AN_HOUR, patience=2)
    rate.wait_turn("SGE:7", ONE_AN_HOUR)
    rate.wait_turn("SGE:8", ONE_AN_HOUR)
    assert waits == [0, 1, 0]


@pytest.mark.parametrize(("delay", "slots"), [(0, [0]), (2 * rate.TURN_SECONDS, [0, 1])])
def test_a_call_held_up_by_its_journal_entry_queues_again(
    sandbox, conseiller, settings, monkeypatch, waits, delay, slots
):
    settings.SGE_RATE, clock = ONE_AN_HOUR, [0]
    monkeypatch.setattr(rate, "monotonic", lambda: clock[0])
    record = journal.record

    def slow_record(*args, **kwargs):
        clock[0] += delay
        return record(*args, **kwargs)

    monkeypatch.setattr(journal, "record", slow_record)
    consulter(prm=catalogue.C5_BASE, user=conseiller)
    assert waits == slots
    assert len(sandbox.calls) == 1


@pytest.mark.parametrize("commit_seconds", [0, 0.2])
def test_a_waiting_call_leaves_at_its_slot_even_on_a_slow_disk(
    sandbox, conseiller, settings, monkeypatch, commit_seconds
):
    settings.SGE_RATE, clock, sent_at = ONE_AN_HOUR, [0], []
    record, post = journal.record, http.post

    def pass_time(seconds):
        clock[0] += seconds

    def slow_record(*args, **kwargs):
        pass_time(commit_seconds)
        return record(*args, **kwargs)

    def timed_post(*args):
        sent_at.append(clock[0])
        return post(*args)

    monkeypatch.setattr(rate, "monotonic", lambda: clock[0])
    monkeypatch.setattr(rate, "sleep", pass_time)
    monkeypatch.setattr(journal, "record", slow_record)
    monkeypatch.setattr(http, "post", timed_post)
    turns, keep_turn = [], rate.keep_turn
    monkeypatch.setattr(rate, "keep_turn", lambda *args: keep_turn(*args) or turns.append(args[2]))
    rate.wait_turn("SGE", ONE_AN_HOUR)
    consulter(prm=catalogue.C5_BASE, user=conseiller)
    assert sent_at == [pytest.approx(turns[0].starts, abs=0.001)]
    assert round(sent_at[0] * ONE_AN_HOUR / rate.SLACK) == 1


def test_reserving_a_slot_leaves_later_commits_durable(transactional_db):
    with connection.cursor() as cursor:
        cursor.execute("SET synchronous_commit = on")
        rate.wait_turn("SGE", ONE_AN_HOUR)
        cursor.execute("SHOW synchronous_commit")
        assert cursor.fetchone() == ("on",)
        cursor.execute("RESET synchronous_commit")
