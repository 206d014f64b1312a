"""Knows whether any byte of a request was written to the operator.

An error's class or wording cannot tell: the same TLS error is raised during the handshake and
after the server has read the whole request. So the connection itself notes its first write.
"""

import contextlib
import ssl
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from requests.adapters import HTTPAdapter
from urllib3 import HTTPConnectionPool, HTTPSConnectionPool, PoolManager, ProxyManager
from urllib3.connection import HTTPConnection, HTTPSConnection
from urllib3.util import wait_for_read

# Lasts this long only with a TLS 1.3 server that sends no session ticket.
VERDICT_WAIT_SECONDS = 0.5


@dataclass
class Progress:
    written: bool = False


_progress: ContextVar[Progress] = ContextVar("progress")


@contextlib.contextmanager
def watch() -> Iterator[Progress]:
    """Follows the request made inside the block, through a session that uses `Adapter`."""
    token = _progress.set(progress := Progress())
    try:
        yield progress
    finally:
        _progress.reset(token)


class _Connection(HTTPConnection):
    connecting = False

    def connect(self) -> None:
        self.connecting = True
        try:
            super().connect()
            _await_verdict(self.sock)
        finally:
            self.connecting = False

    def send(self, data: Any) -> None:
        # What is written while connecting is a proxy's CONNECT, not the request.
        if not self.connecting:
            if self.sock is None:
                self.connect()
            _progress.get(Progress()).written = True
        super().send(data)


class _TlsConnection(_Connection, HTTPSConnection):
    pass


def _await_verdict(sock: Any) -> None:
    """Raises if the server turns our certificate down.

    In TLS 1.3 our side of the handshake ends before the server has seen the certificate. Writing
    at once would turn every refusal into an unknown outcome.
    """
    if not isinstance(sock, ssl.SSLSocket) or sock.version() != "TLSv1.3":
        return
    if not wait_for_read(sock, VERDICT_WAIT_SECONDS):
        return
    timeout = sock.gettimeout()
    sock.setblocking(False)
    try:
        sock.recv(1)
    except ssl.SSLWantReadError:
        return  # A session ticket: the handshake is accepted.
    finally:
        sock.settimeout(timeout)
    raise ConnectionResetError("The server closed or answered before it was asked anything")


class _Pool(HTTPConnectionPool):
    ConnectionCls = _Connection


class _TlsPool(HTTPSConnectionPool):
    ConnectionCls = _TlsConnection


class Adapter(HTTPAdapter):
    """Opens connections that report to `watch`, directly or through an HTTP proxy."""

    def init_poolmanager(self, *args: Any, **kwargs: Any) -> None:
        super().init_poolmanager(*args, **kwargs)
        _use_watched_pools(self.poolmanager)

    def proxy_manager_for(self, proxy: str, **kwargs: Any) -> Any:
        manager = super().proxy_manager_for(proxy, **kwargs)
        if isinstance(manager, ProxyManager):
            _use_watched_pools(manager)
        else:
            # SOCKS has connections of its own, which cannot be watched: assume the worst.
            _progress.get(Progress()).written = True
        return manager


def _use_watched_pools(manager: PoolManager) -> None:
    manager.pool_classes_by_scheme = {"http": _Pool, "https": _TlsPool}
