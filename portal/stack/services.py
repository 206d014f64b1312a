"""The portal's processes on one machine, for `portal serve` and `portal demo`."""

import http.client
import socket
from contextlib import closing

from django.db import connections

from portal.jobs.models import Queue
from portal.stack import children, ports
from portal.stack.supervisor import Supervisor


def start_portal(supervisor: Supervisor, listener: socket.socket) -> None:
    descriptor = listener.fileno()
    supervisor.start("web", _portal("web", f"--fd={descriptor}"), descriptors=(descriptor,))
    for queue in Queue.values:
        supervisor.start(f"worker {queue}", _portal("worker", "--queue", queue))
    supervisor.start("scheduler", _portal("scheduler"))


def wait_for_pages(supervisor: Supervisor, listener: socket.socket) -> None:
    supervisor.wait_until(lambda: _is_healthy(*ports.local_address(listener)))
    connections.close_all()


def _portal(*arguments: str) -> list[str]:
    return children.python_module("portal", *arguments)


def _is_healthy(host: str, port: int) -> bool:
    with closing(http.client.HTTPConnection(host, port, timeout=2)) as probe:
        try:
            probe.request("GET", "/healthz")
            return probe.getresponse().status == http.client.OK
        except (OSError, http.client.HTTPException):
            return False
