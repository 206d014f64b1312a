"""Brokers over TLS, behind sentinels, and several at once."""

import os
from urllib.parse import urlsplit

import pytest
import redis
import trustme

from portal.audit import journal
from portal.audit.models import Empreinte
from portal.stack import broker_url, ports
from tests.support import daemons
from tests.support.relay import TlsFront
from tests.support.stack import Stack, database_url, wait_for

AMQP_URL = os.environ.get("PORTAL_TESTS_AMQP_URL", "amqp://guest:guest@127.0.0.1:5672//")
VERIFIED = "?ssl_cert_reqs=required&ssl_check_hostname=true&ssl_ca_certs={}"
SECTION = """
from portal.operations.doctor.installation import broker
for finding in broker():
    print(finding.level.name, finding.text)
"""


def examine(folder, *urls, **variables):
    """The doctor's lines about the broker."""
    stack = Stack(folder, CELERY_BROKER_URL=";".join(urls), **variables)
    return stack.run("shell", "--no-imports", "-c", SECTION).stdout.splitlines()


def levels(lines):
    return [line.split()[0] for line in lines]


def tls_lines(folder, port, authority):
    pem = folder / f"{port}.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    files = [f"tls-{kind}-file {pem}" for kind in ("cert", "key")]
    return ["port 0", f"tls-port {port}", "tls-auth-clients no", *files]


def test_rediss_verifies_in_the_documented_form_and_warns_in_the_other(
    tmp_path, company, transactional_db
):
    trustme.CA().cert_pem.write_to_path(stranger := tmp_path / "stranger.pem")
    port = ports.free_port()
    plain = f"rediss://127.0.0.1:{port}/0"
    good = plain + VERIFIED.format(company.file)
    with daemons.redis(tmp_path, port, *tls_lines(tmp_path, port, company)):
        wrong_name = good.replace("127.0.0.1", "localhost")
        said = examine(tmp_path, plain + VERIFIED.format(stranger), wrong_name, good)
        assert levels(said) == ["WARNING", "WARNING", "OK"]
        assert all("certificate verify failed" in line for line in said[:2])

        said = examine(tmp_path, plain)
        assert levels(said) == ["OK", "WARNING"]
        assert "n’est pas vérifié" in said[1]

        stack = Stack(tmp_path, CELERY_BROKER_URL=plain, DATABASE_URL=database_url())
        scheduler = stack.start("scheduler")
        scheduler.wait_for_output("certificate is not verified")
        scheduler.kill()


def test_amqps_verifies_in_the_same_form(tmp_path, company):
    rabbit = urlsplit(AMQP_URL)
    if not daemons.listens(rabbit.port):
        pytest.skip(f"needs rabbitmq on port {rabbit.port}")
    with (
        TlsFront(company.tls("localhost"), rabbit.port) as good,
        TlsFront(company.tls("autre.test"), rabbit.port) as misnamed,
        TlsFront(type(company)().tls("localhost"), rabbit.port) as stranger,
    ):
        address = f"amqps://{rabbit.username}:{rabbit.password}@localhost:{{}}{rabbit.path}"
        query = VERIFIED.format(company.file)
        said = examine(
            tmp_path, *(address.format(f.port) + query for f in (good, misnamed, stranger))
        )
        # Without the query, any certificate from a known authority passes, whatever it names.
        plain = examine(tmp_path, address.format(misnamed.port), SSL_CERT_FILE=company.file)
    assert levels(plain) == ["OK", "WARNING"]
    assert levels(said) == ["OK", "WARNING", "WARNING"], said
    assert all("certificate verify failed" in line for line in said[1:])


def wait_for_a_message():
    """Waits for a periodic task, which takes a message from the scheduler to the worker."""
    journal.record("sauvegarde.creee", user=None)
    wait_for(lambda: not Empreinte.objects.exists(), "the worker to get a message", timeout=90)


@pytest.fixture
def machine(transactional_db, stacks, settings):
    def machine(urls, **variables):
        stack = stacks(
            fresh=True,
            DATABASE_URL=database_url(),
            CELERY_BROKER_URL=";".join(urls),
            PORTAL_SECRET_KEY=settings.SECRET_KEY,
            **variables,
        )
        stack.start("worker", "--queue", "interactive")
        stack.start("scheduler")

    return machine


def test_work_goes_on_when_the_sentinels_name_a_new_master(tmp_path, machine):
    first, second, watcher, dead = (ports.free_port() for _ in range(4))
    locked = ["requirepass des-donnees", "masterauth des-donnees", "repl-diskless-sync-delay 0"]
    monitor = [
        f"port {watcher}",
        "requirepass des-sentinelles",
        f"sentinel monitor portail 127.0.0.1 {first} 1",
        "sentinel auth-pass portail des-donnees",
        "sentinel down-after-milliseconds portail 1000",
        "sentinel failover-timeout portail 2000",
    ]
    urls = [f"sentinel://:des-donnees@127.0.0.1:{port}/0" for port in (dead, watcher)]
    names = {"PORTAL_SENTINEL_MASTER": "portail", "PORTAL_SENTINEL_PASSWORD": "des-sentinelles"}
    with (
        daemons.redis(tmp_path, first, f"port {first}", *locked) as master,
        daemons.redis(tmp_path, second, f"port {second}", f"replicaof 127.0.0.1 {first}", *locked),
        daemons.redis(tmp_path, watcher, *monitor, sentinel=True),
    ):
        machine(urls, **names)
        assert levels(examine(tmp_path, *urls, **names)) == ["WARNING", "OK"]
        wait_for_a_message()
        with redis.Redis("127.0.0.1", watcher, password="des-sentinelles") as sentinel:
            wait_for(lambda: sentinel.sentinel_slaves("portail"), "the replica to be known")
        master.kill()
        wait_for_a_message()


def test_the_second_url_serves_when_the_first_is_down(tmp_path, machine):
    dead, alive = ports.free_port(), ports.free_port()
    with daemons.redis(tmp_path, alive, f"port {alive}"):
        urls = [f"redis://127.0.0.1:{port}/0" for port in (dead, alive)]
        as_a_page = "from portal.jobs.tasks import nudge; nudge('bulk')"
        Stack(tmp_path, CELERY_BROKER_URL=";".join(urls)).run("shell", "-c", as_a_page)
        assert redis.Redis("127.0.0.1", alive).llen("portail-grd.bulk") == 1

        machine(urls)
        wait_for_a_message()


def test_sentinels_need_their_masters_name(tmp_path):
    result = Stack(tmp_path, CELERY_BROKER_URL="sentinel://127.0.0.1:1").run("check", check=False)
    assert (result.returncode, "PORTAL_SENTINEL_MASTER" in result.stderr) == (1, True)


@pytest.mark.parametrize(
    ("url", "unverified"),
    [
        ("redis://a/0", False),
        ("rediss://a/0", True),
        ("amqps://a//", True),
        ("rediss://a/0?ssl_cert_reqs=required", False),
        ("rediss://a/0?ssl_cert_reqs=CERT_NONE", True),
        ("rediss://a/0?ssl_cert_reqs=requis", True),
        ("rediss://a/0?ssl_cert_reqs=required&ssl_check_hostname=False", True),
    ],
)
def test_which_urls_verify(url, unverified):
    assert broker_url.is_unverified(url) is unverified
