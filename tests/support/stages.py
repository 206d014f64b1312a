"""Loopback TLS servers that fail at one chosen stage of an exchange."""

import contextlib
import os
import socket
import ssl
import struct
import threading
from dataclasses import dataclass

import pytest
import trustme

# Before any byte of the request, then after.
NOT_SENT = (
    *("refused", "reset in handshake", "closed in handshake", "stall in handshake"),
    *("alert in handshake", "plain text in handshake", "unknown server"),
    *("client refused, TLS 1.2", "client refused, TLS 1.3"),
)
SENT = ("reset after request", "closed after request", "stall after request", "plain text reply")
INTERNAL_ERROR_ALERT = b"\x15\x03\x03\x00\x02\x02\x50"
PLAIN_TEXT = b"HTTP/1.1 502 Bad Gateway\r\nContent-Length: 0\r\n\r\n"


@dataclass
class Certificates:
    ca: trustme.CA
    ca_file: str
    client_file: str


@pytest.fixture(scope="session")
def stage_certificates(tmp_path_factory):
    folder, ca = tmp_path_factory.mktemp("stages"), trustme.CA()
    ca.cert_pem.write_to_path(folder / "ca.pem")
    ca.issue_cert("client.test").private_key_and_cert_chain_pem.write_to_path(folder / "client.pem")
    return Certificates(ca, str(folder / "ca.pem"), str(folder / "client.pem"))


class Failing:
    """`requests` has what was read of each request; `on_request` is given each before failing."""

    def __init__(self, stage, certificates, on_request):
        self.stage, self.certificates, self.on_request = stage, certificates, on_request
        self.requests, self.over = [], threading.Event()
        self.listener = socket.socket()
        self.listener.bind(("127.0.0.1", 0))
        self.url = f"https://127.0.0.1:{self.listener.getsockname()[1]}"

    def settings(self, operator):
        return {
            f"{operator}_URL": self.url,
            f"{operator}_CERT_FILE": self.certificates.client_file,
            f"{operator}_CA_FILE": self.certificates.ca_file,
            f"{operator}_TIMEOUT": 0.5 if "stall" in self.stage else 10,
        }

    def serve(self):
        with contextlib.suppress(OSError), self.listener.accept()[0] as raw:
            if self.stage.endswith("in handshake"):
                raw.recv(65536)
                self.fail(raw)
                return
            # The duplicate keeps the socket open, and can write under the TLS layer.
            with contextlib.suppress(OSError), self.tls().wrap_socket(raw.dup(), True) as secured:
                request = b""
                while not request.endswith(b"Envelope>") and (piece := secured.recv(65536)):
                    request += piece
                if request:
                    self.requests.append(request)
                    self.on_request(request)
            self.fail(raw)

    def tls(self):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        ours = self.certificates.ca
        issuer = trustme.CA() if self.stage == "unknown server" else ours
        issuer.issue_cert("127.0.0.1").configure_cert(context)
        (trustme.CA() if "client refused" in self.stage else ours).configure_trust(context)
        context.verify_mode = ssl.CERT_REQUIRED
        if self.stage.endswith("1.2"):
            context.maximum_version = ssl.TLSVersion.TLSv1_2
        return context

    def fail(self, raw):
        if self.stage.startswith("reset"):
            raw.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        elif not self.stage.startswith("closed"):
            said = {"alert": INTERNAL_ERROR_ALERT, "plain": PLAIN_TEXT}
            os.write(raw.fileno(), said.get(self.stage.split()[0], b""))
            self.over.wait()


@contextlib.contextmanager
def failing_server(stage, certificates, on_request=lambda request: None):
    server = Failing(stage, certificates, on_request)
    thread = threading.Thread(target=server.serve, daemon=True)
    with server.listener:
        if stage != "refused":
            server.listener.listen()
            thread.start()
        try:
            yield server
        finally:
            server.over.set()
            if thread.is_alive():
                server.listener.shutdown(socket.SHUT_RDWR)
                thread.join()
