"""The HTTP side: keep-alive connections on loopback, with mutual TLS on demand."""

import contextlib
import socket
import socketserver
import ssl
import sys
import threading
import time
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler
from typing import Any

from portal.sandbox.soap import Call, Reply

HOST = "127.0.0.1"
LARGEST_REQUEST = 1 << 20
DRIP_PIECES = 20


def tls_context(cert: str, key: str | None, client_ca: str | None) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(cert, key)
    if client_ca:
        context.load_verify_locations(client_ca)
        context.verify_mode = ssl.CERT_REQUIRED
    return context


class Listener(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 128

    def __init__(
        self,
        port: int,
        answer: Callable[[Call], Reply],
        home_page: Callable[[], Reply],
        tls: ssl.SSLContext | None,
    ) -> None:
        self.answer = answer
        self.home_page = home_page
        self.tls = tls
        self.closing = threading.Event()
        self.connections: set[socket.socket] = set()
        super().__init__((HOST, port), Handler)
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def close(self) -> None:
        """Stops listening and drops the open connections, as a server that dies does."""
        self.shutdown()
        self.server_close()
        for connection in self.connections.copy():
            with contextlib.suppress(OSError):
                socket.socket.shutdown(connection, socket.SHUT_RDWR)
        self.closing.set()

    def get_request(self) -> tuple[socket.socket, Any]:
        connection, address = super().get_request()
        if self.tls:
            connection = self.tls.wrap_socket(
                connection, server_side=True, do_handshake_on_connect=False
            )
        self.connections.add(connection)
        return connection, address

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            if self.tls:
                request.do_handshake()
            super().finish_request(request, client_address)
        except ssl.SSLError:
            # Closing on unread bytes resets the line, and the client would miss the TLS alert.
            request.settimeout(1)
            while socket.socket.recv(request, 1 << 16):
                pass
        finally:
            self.connections.discard(request)

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # a client may leave at any time
            super().handle_error(request, client_address)


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Listener

    def do_GET(self) -> None:
        self._send(self.server.home_page())

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        if not length.isdecimal() or int(length) > LARGEST_REQUEST:
            self.send_error(413 if length.isdecimal() else 411)
            return
        body = self.rfile.read(int(length))
        call = Call(self.path, body, dict(self.headers), self.client_address[1], time.monotonic())
        self._send(self.server.answer(call))

    def _send(self, reply: Reply) -> None:
        body = reply.body
        if reply.cut_after is not None:
            self.close_connection = True
            body = body[: int(len(body) * reply.cut_after)]
        if self.server.closing.wait(reply.delay) or reply.cut_after == 0:
            return
        self.send_response(reply.status)
        self.send_header("Content-Type", reply.content_type)
        self.send_header("Content-Length", str(len(reply.body) + reply.padding))
        self.end_headers()
        piece = len(body) // (DRIP_PIECES if reply.drip else 1) + 1
        for start in range(0, len(body), piece):
            self.server.closing.wait(reply.drip / DRIP_PIECES)
            self.wfile.write(body[start : start + piece])
        for left in range(reply.padding, 0, -(1 << 20)):
            self.wfile.write(b" " * min(left, 1 << 20))

    def log_message(self, format: str, *args: Any) -> None:
        pass
