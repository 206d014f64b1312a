"""Keeps child processes running, and stops them all together."""

import logging
import os
import signal
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from django.conf import settings
from django.core.management import CommandError

from portal.stack import children

logger = logging.getLogger(__name__)

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
STEADY_SECONDS = 10
LONGEST_RESTART_DELAY = 30


class Stop(BaseException):
    pass


@dataclass
class Child:
    name: str
    command: list[str]
    descriptors: tuple[int, ...]
    is_backing: bool
    early_deaths: int = 0
    restart_at: float | None = None

    def start(self) -> None:
        parent = os.getpid()
        self.started, self.restart_at = time.monotonic(), None
        self.process = subprocess.Popen(
            self.command,
            env=children.child_environment(),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            pass_fds=self.descriptors,
            # Ctrl-C must reach the supervisor alone, which then stops its children in order.
            start_new_session=True,
            preexec_fn=lambda: children.die_with(parent),
        )

    def revive(self) -> None:
        now = time.monotonic()
        if self.restart_at is None and (status := self.process.poll()) is not None:
            self.early_deaths = self.early_deaths + 1 if now - self.started < STEADY_SECONDS else 0
            delay = min(2**self.early_deaths / 4, LONGEST_RESTART_DELAY)
            logger.error("%s exited with status %s: restarting in %s s", self.name, status, delay)
            self.restart_at = now + delay
        if self.restart_at is not None and now >= self.restart_at:
            self.start()


class Supervisor:
    """A stop signal ends the `with` block, wherever it is. A second one hurries the children."""

    def __init__(self) -> None:
        self.children: list[Child] = []
        self.stop_signals = 0
        self.stopping = False

    def __enter__(self) -> Self:
        for signum in STOP_SIGNALS:
            if not (signum == signal.SIGHUP and signal.getsignal(signum) == signal.SIG_IGN):
                signal.signal(signum, self._on_signal)
        return self

    def __exit__(self, *_: object) -> bool:
        self.stopping = True
        deadline = time.monotonic() + settings.STOP_SECONDS
        self._stop([child for child in self.children if not child.is_backing], deadline)
        self._stop([child for child in self.children if child.is_backing], time.monotonic() + 2)
        return self.stop_signals > 0

    def start(
        self,
        name: str,
        command: list[str],
        *,
        descriptors: tuple[int, ...] = (),
        is_backing: bool = False,
    ) -> None:
        """A backing child is one that others call, so it is stopped after them."""
        child = Child(name, command, descriptors, is_backing)
        child.start()
        self.children.append(child)

    def wait_until(self, is_ready: Callable[[], bool]) -> None:
        """A child that dies at this stage is misconfigured: restarting it would not help."""
        while not is_ready():
            for child in self.children:
                if (child.process.poll() or 0) > 0:
                    raise CommandError(f"« {child.name} » n’a pas pu démarrer : voyez ci-dessus.")
                child.revive()
            time.sleep(0.05)

    def watch(self) -> None:
        while True:
            for child in self.children:
                child.revive()
            time.sleep(0.2)

    def _on_signal(self, *_: object) -> None:
        self.stop_signals += 1
        if not self.stopping:
            self.stopping = True
            raise Stop

    def _stop(self, group: list[Child], deadline: float) -> None:
        for child in group:
            child.process.terminate()
        while any(child.process.poll() is None for child in group):
            if time.monotonic() > deadline or self.stop_signals > 1:
                for child in group:
                    if child.process.poll() is None:
                        with suppress(ProcessLookupError):
                            os.killpg(child.process.pid, signal.SIGKILL)
            time.sleep(0.02)
