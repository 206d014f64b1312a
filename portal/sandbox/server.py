"""Both simulators behind one port, with a script of faults in front of them."""

import contextlib
import ssl
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from portal.sandbox import listing
from portal.sandbox.faults import Fault, Pending
from portal.sandbox.omega.service import Omega
from portal.sandbox.sge.service import Sge
from portal.sandbox.soap import Call, Reply
from portal.sandbox.wire import HOST, Listener


@dataclass
class Scripted:
    fault: Fault
    applies: Callable[[Call], bool]
    skip: int
    left: int | None


class Sandbox:
    """`with Sandbox() as sandbox:` serves from threads, on a free port unless one is given."""

    def __init__(
        self,
        port: int = 0,
        *,
        tls: ssl.SSLContext | None = None,
        state: Path | None = None,
        record: bool = True,
    ) -> None:
        self.port = port
        self.omega = Omega(state)
        self.sge = Sge(state and state.with_suffix(".sge.json"))
        self.calls: list[Call] = []
        self._tls = tls
        self._record = record
        self._script: list[Scripted] = []
        self._lock = threading.Lock()
        self._listener: Listener | None = None

    @property
    def url(self) -> str:
        return f"{'https' if self._tls else 'http'}://{HOST}:{self.port}"

    @property
    def omega_url(self) -> str:
        return f"{self.url}/omega"

    def start(self) -> Self:
        if self._listener is None:
            self._listener = Listener(self.port, self.answer, self._home_page, self._tls)
            self.port = self._listener.server_address[1]
        return self

    def stop(self) -> None:
        if self._listener:
            self._listener.close()
            self._listener = None

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *exception: object) -> None:
        self.stop()

    @contextlib.contextmanager
    def down(self) -> Iterator[None]:
        """Refuses connections, then comes back on the same port with its state."""
        self.stop()
        try:
            yield
        finally:
            self.start()

    def fail(
        self,
        fault: Fault,
        *,
        times: int | None = 1,
        after: int = 0,
        on: str = "",
        when: Callable[[Call], bool] = lambda call: True,
    ) -> None:
        """Lets `after` matching calls through, then spoils `times` of them (None: all).

        `on` is a service (see `Call.service`), an operation, a PRM or a PCE.
        """

        def applies(call: Call) -> bool:
            return _matches(call, on) and when(call)

        with self._lock:
            self._script.append(Scripted(fault, applies, after, times))

    def heal(self) -> None:
        with self._lock:
            self._script.clear()

    def received(self, on: str) -> list[Call]:
        """The calls to a service, an operation, a PRM or a PCE, spoiled ones included."""
        with self._lock:
            return [call for call in self.calls if _matches(call, on)]

    def answer(self, call: Call) -> Reply:
        with self._lock:
            if self._record:
                self.calls.append(call)
            fault = self._next_fault(call)
        process = Pending(call, self.omega.answer if call.service == "omega" else self.sge.answer)
        return fault(process) if fault else process()

    def _home_page(self) -> Reply:
        return listing.page(self.omega.demandes())

    def _next_fault(self, call: Call) -> Fault | None:
        for entry in self._script:
            if entry.left == 0 or not entry.applies(call):
                continue
            if entry.skip:
                entry.skip -= 1
                continue
            if entry.left is not None:
                entry.left -= 1
            return entry.fault
        return None


def _matches(call: Call, on: str) -> bool:
    return not on or on in (call.service, call.operation, call.prm, call.pce)
