"""One `portal serve`, hurt in every way during a backfill. Nobody helps the work along."""

import shutil
import signal

import psutil
import pytest
from django.contrib.auth.hashers import PBKDF2PasswordHasher
from django.urls import reverse

from portal.sandbox import faults
from portal.sandbox.server import Sandbox
from tests.faults.backfill import PRM, WEEKS, Backfill
from tests.support.stack import is_alive, wait_for

TIMEOUT = 3
PASSWORD = "only-for-this-test"


@pytest.fixture(scope="module")
def sge():
    with Sandbox() as sandbox:
        yield sandbox


@pytest.fixture(scope="module")
def stack(open_stack, sge):
    variables = {"SGE_URL": sge.url, "SGE_LOGIN": "essais@example.org", "SGE_RATE": 0}
    with open_stack(**variables, SGE_TIMEOUT=TIMEOUT) as stack:
        stack.process = stack.serve()
        yield stack


@pytest.fixture(scope="module")
def backfill(stack):
    return Backfill(stack, stack.api())


@pytest.fixture(scope="module")
def undisturbed(backfill):
    backfill.start()
    samples = backfill.finish()
    assert len(samples) >= WEEKS * 7 * 48 - 2
    return samples


@pytest.fixture(scope="module")
def page_is_up(stack, backfill):
    """Logs in as a browser would, and reads the point's page."""
    stack.sql(
        "UPDATE accounts_user SET password = %s", [PBKDF2PasswordHasher().encode(PASSWORD, "salt")]
    )
    browser = stack.log_in("gestionnaire", PASSWORD)

    def page_is_up():
        page = browser.get(stack.url + reverse("points:detail", args=[PRM]), allow_redirects=False)
        return page.status_code == 200 and "kVA" in page.text

    return page_is_up


@pytest.fixture(autouse=True)
def _healed(undisturbed, page_is_up, sge):
    sge.heal()
    sge.calls.clear()


def postmaster(stack):
    return psutil.Process(int((stack.database.cluster / "postmaster.pid").read_text().split()[0]))


def test_a_killed_worker(stack, sge, backfill, undisturbed, page_is_up):
    backfill.interrupt(sge)

    stack.process.child("worker", "bulk").kill()

    assert page_is_up()
    assert backfill.finish() == undisturbed
    assert len(sge.received("mesures")) == WEEKS + 1


def test_a_killed_serve(stack, sge, backfill, undisturbed, page_is_up):
    backfill.interrupt(sge)
    port = stack.url.rpartition(":")[2]
    children = stack.process.descendants()

    stack.process.kill()
    stack.process = stack.serve(port=port)

    assert not any(map(is_alive, children))
    assert page_is_up()
    assert backfill.finish() == undisturbed
    assert len(sge.received("mesures")) == WEEKS + 1


def test_a_killed_web_server_and_scheduler(stack, sge, backfill, undisturbed, page_is_up):
    sge.fail(faults.http(503), after=3)
    victims = [stack.process.child("web"), stack.process.child("scheduler")]
    backfill.start()

    for victim in victims:
        victim.kill()
    wait_for(lambda: not any(map(is_alive, victims)))

    assert backfill.finish() == undisturbed
    assert page_is_up()


def test_an_emptied_broker(stack, backfill, undisturbed, page_is_up):
    worker = stack.process.child("worker", "bulk")
    worker.suspend()
    backfill.start()

    shutil.rmtree(stack.data_dir / "broker", ignore_errors=True)
    assert page_is_up()
    assert backfill.stored() == []
    worker.resume()

    assert backfill.finish() == undisturbed


@pytest.mark.parametrize("signum", [signal.SIGINT, signal.SIGKILL], ids=["restart", "crash"])
def test_postgresql_going_away(stack, sge, backfill, undisturbed, page_is_up, signum):
    hold = backfill.interrupt(sge)
    server = postmaster(stack)
    processes = [server, *server.children()]

    server.send_signal(signum)
    wait_for(lambda: not any(map(is_alive, processes)))
    hold.release()

    assert page_is_up()
    assert backfill.finish() == undisturbed


@pytest.mark.parametrize(
    "fault",
    [faults.slow(TIMEOUT + 1), faults.html(), faults.truncated(), faults.oversized()],
    ids=["slow", "html", "truncated", "oversized"],
)
def test_a_bad_reply(sge, backfill, undisturbed, page_is_up, fault):
    sge.fail(fault, after=3)

    backfill.start()
    wait_for(lambda: len(sge.calls) > 3)

    assert page_is_up()
    assert backfill.finish() == undisturbed
    assert len(sge.received("mesures")) == WEEKS + 1


def test_sge_down(stack, sge, backfill, undisturbed, page_is_up):
    hold = backfill.interrupt(sge)

    with sge.down():
        hold.release()
        wait_for(lambda: stack.sql("SELECT FROM soap_liaison WHERE reprise_le IS NOT NULL"))
        assert backfill.api.post(f"points/{PRM}/actualiser/").status_code == 503
        assert page_is_up()
        assert 0 < len(backfill.stored()) < len(undisturbed)

    assert backfill.finish() == undisturbed


def test_the_journal_and_the_logs_came_through_all_this(stack):
    stack.run("audit", "verify")
    for process in stack.processes:
        assert PRM not in process.output
    assert PRM not in stack.database.log.read_text()
