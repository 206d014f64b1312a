"""Loopback relays: an HTTP proxy that stands in for the internet, and a TLS front for a port."""

import contextlib
import select
import socket
import socketserver
import threading


def splice(one, other):
    with contextlib.suppress(OSError):
        while True:
            for ready in select.select([one, other], [], [])[0]:
                if not (data := ready.recv(1 << 16)):
                    return
                (other if ready is one else one).sendall(data)


class Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), None)
        self.port, self.tls = self.server_address[1], tls

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def finish_request(self, client, _address):
        with contextlib.suppress(OSError):
            self.serve(self.tls.wrap_socket(client, server_side=True) if self.tls else client)


class TlsFront(Relay):
    def __init__(self, tls, port):
        super().__init__(tls)
        self.behind = port

    def serve(self, client):
        with socket.create_connection(("127.0.0.1", self.behind)) as server:
            splice(client, server)


class Proxy(Relay):
    """Whatever host it is asked for, it connects only to the loopback ports that a test `opened`.

    `asked` has each target. Setting `answer` replaces the tunnel by those bytes.
    """

    def __init__(self, tls=None):
        super().__init__(tls)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}"
        self.opened, self.asked, self.answer = set(), [], None

    def serve(self, client):
        head = b""
        while not head.endswith(b"\r\n\r\n"):
            if not (byte := client.recv(1)):
                return
            head += byte
        target = head.split()[1].decode()
        self.asked.append(target)
        port = target.rpartition(":")[2]
        if self.answer is not None:
            client.sendall(self.answer)
        elif not port.isdigit() or int(port) not in self.opened:
            client.sendall(b"HTTP/1.1 403 Forbidden\r\n\r\n")
        else:
            with socket.create_connection(("127.0.0.1", int(port))) as server:
                client.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
                splice(client, server)
