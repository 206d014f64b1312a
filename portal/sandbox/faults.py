"""Ways for an operator to misbehave, for `Sandbox.fail`.

A fault gets the pending request, and calls it to obtain the true reply. If it does not, the
request was never processed: that is the difference between a lost request and a lost reply.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from http import HTTPStatus
from typing import Literal

from portal.sandbox import soap
from portal.sandbox.omega import replies
from portal.sandbox.sge import codes
from portal.sandbox.soap import Call, Reply


@dataclass(frozen=True)
class Pending:
    call: Call
    simulator: Callable[[Call], Reply]

    def __call__(self) -> Reply:
        return self.simulator(self.call)


Fault = Callable[[Pending], Reply]
Shape = Literal["plain", "empty_code", "no_detail", "prefixed", "double_utf8", "acquittement"]


def sgt(code: str, shape: Shape = "plain") -> Fault:
    """An SGT code, known or not, in one of the shapes that Enedis has been seen to use."""
    label = codes.label(code)
    reply = {
        "plain": codes.fault(code),
        "empty_code": codes.fault("", label),
        "no_detail": soap.fault(label),
        "prefixed": codes.fault(code, prefix="soap:"),
        "double_utf8": codes.fault(code, label.encode().decode("latin-1")),
        "acquittement": soap.envelope(
            soap.qualified("reponse", codes.TECHNIQUE), header=codes.acquittement(code)
        ),
    }[shape]
    return answer(reply)


def dmd_ko(*messages: str, processed: bool = False) -> Fault:
    """OMEGA gives up with these messages, such as `replies.CLOSED`."""

    def fault(process: Pending) -> Reply:
        if processed:
            process()
        return replies.write(process.call.operation, replies.refusal(*messages))

    return fault


def answer(reply: Reply) -> Fault:
    return lambda process: reply


def http(status: int) -> Fault:
    """A bare status, as a gateway in front of the service sends."""
    return answer(soap.page(HTTPStatus(status).phrase, status))


def html() -> Fault:
    return answer(soap.page("Site en maintenance", 200))


def slow(seconds: float) -> Fault:
    """Processed at once, answered late."""
    return lambda process: replace(process(), delay=seconds)


def drip(seconds: float) -> Fault:
    return lambda process: replace(process(), drip=seconds)


def truncated() -> Fault:
    """A complete HTTP reply that holds half of the XML."""
    return rewrite(lambda body: body[: len(body) // 2])


def oversized(size: int = 21 * 1024 * 1024) -> Fault:
    """The true reply, still well formed, followed by `size` blanks."""
    return lambda process: replace(process(), padding=size)


def cut(share: float = 0) -> Fault:
    """Processed, then the line drops: before any reply, or after that share of its body."""
    return lambda process: replace(process(), cut_after=share)


def dropped() -> Fault:
    """Received but never processed, and the line drops."""
    return answer(Reply(b"", cut_after=0))


def rewrite(edit: Callable[[bytes], bytes]) -> Fault:
    def fault(process: Pending) -> Reply:
        reply = process()
        return replace(reply, body=edit(reply.body))

    return fault


class Hold:
    """Processes the request, sets `reached`, and answers only after `release()`."""

    LONGEST = 120

    def __init__(self) -> None:
        self.reached = threading.Event()
        self._released = threading.Event()

    def release(self) -> None:
        self._released.set()

    def __call__(self, process: Pending) -> Reply:
        reply = process()
        self.reached.set()
        self._released.wait(self.LONGEST)
        return reply
