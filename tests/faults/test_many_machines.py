"""Web, workers and scheduler apart, each with a data folder of its own, on a real broker."""

import os
import socket
import uuid
from urllib.parse import urlsplit

import kombu
import psutil
import pytest
import requests

from portal.accounts import tokens
from portal.jobs.models import Queue
from portal.stack import ports
from tests.faults.backfill import WEEKS, Backfill
from tests.support.stack import database_url, wait_for

BROKERS = {
    "redis": os.environ.get("PORTAL_TESTS_REDIS_URL", "redis://127.0.0.1:6379/9"),
    "rabbitmq": os.environ.get("PORTAL_TESTS_AMQP_URL", "amqp://guest:guest@127.0.0.1:5672//"),
}


class Broker:
    """Queues of this test's own, on a server that others may be using."""

    def __init__(self, url):
        self.url, self.prefix = url, f"portail-grd-tests-{uuid.uuid4().hex}"
        self.queues = [f"{self.prefix}.{queue}" for queue in Queue.values]

    def empty(self):
        """Removes the queues themselves, as a broker that has lost its storage would."""
        with kombu.Connection(self.url) as link:
            channel = link.default_channel
            for name in self.queues:
                if self.url.startswith("redis"):
                    channel.client.delete(name, *channel.client.keys(f"_kombu.*.{name}"))
                else:
                    channel.queue_delete(name)
                    channel.exchange_delete(name)


@pytest.fixture(params=BROKERS)
def broker(request):
    broker = Broker(BROKERS[request.param])
    address = urlsplit(broker.url)
    with socket.socket() as probe:
        if probe.connect_ex((address.hostname, address.port)):
            pytest.skip(f"needs {request.param} on port {address.port}")
    yield broker
    broker.empty()


def is_ready(url):
    try:
        return requests.get(f"{url}/readyz").ok
    except requests.ConnectionError:
        return False


def test_work_outlives_a_machine_and_the_brokers_contents(
    transactional_db, broker, stacks, sandbox, settings, gestionnaire
):
    def machine(fresh=True):
        return stacks(
            fresh=fresh,
            DATABASE_URL=database_url(),
            CELERY_BROKER_URL=broker.url,
            PORTAL_QUEUE_PREFIX=broker.prefix,
            PORTAL_SECRET_KEY=settings.SECRET_KEY,
            SGE_URL=sandbox.url,
            SGE_LOGIN=settings.SGE_LOGIN,
            SGE_RATE=0,
        )

    front, first, second = machine(fresh=False), machine(), machine()
    port = ports.free_port()
    front.url = f"http://127.0.0.1:{port}"
    front.start("web", "--port", port)
    doomed = first.start("worker", "--queue", "bulk")
    wait_for(lambda: is_ready(front.url))
    backfill = Backfill(front, front.api(tokens.issue(owner=gestionnaire, nom="essai", by=None)[1]))

    # No scheduler runs yet: only the web server's own message can have woken the worker.
    backfill.start()
    undisturbed = backfill.finish()
    assert len(undisturbed) >= WEEKS * 7 * 48 - 2

    backfill.interrupt(sandbox)
    survivor = second.start("worker")
    scheduler = second.start("scheduler")
    wait_for(lambda: len(front.sql("TABLE operations_processus")) == 4)
    doomed.kill()
    assert backfill.finish() == undisturbed

    process = psutil.Process(survivor.popen.pid)
    process.suspend()
    backfill.start()
    broker.empty()
    assert backfill.stored() == []
    process.resume()
    assert backfill.finish() == undisturbed
    # RabbitMQ may have handed that message over already; this one needs the queue to be back.
    backfill.start()
    assert backfill.finish() == undisturbed

    assert (survivor.stop(), scheduler.stop()) == (0, 0)
    assert not first.data_dir.exists()
    assert not second.data_dir.exists()
