"""Lets `portal doctor` and the metrics see workers and schedulers, whatever the broker."""

import datetime as dt
import logging
import os
import socket
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Self

from django.db import Error, connection
from django.db.models.functions import Now

from portal.operations.models import SILENCE, Processus

logger = logging.getLogger(__name__)

BEAT_SECONDS = 10
FORGOTTEN_AFTER = dt.timedelta(days=1)


class Heartbeat:
    def __init__(self, roles: Sequence[str]) -> None:
        self.roles = roles
        self.name = f"{socket.gethostname()}:{os.getpid()}"
        self.last_message = time.monotonic()
        self.stopped = threading.Event()
        self.thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self) -> Self:
        self.thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stopped.set()
        self.thread.join(2)

    def note_message(self, **_: Any) -> None:
        self.last_message = time.monotonic()

    def _run(self) -> None:
        self._beat()
        while not self.stopped.wait(BEAT_SECONDS):
            self._beat()
        with suppress(Error):
            Processus.objects.filter(nom=self.name).delete()
        connection.close()

    def _beat(self) -> None:
        recoit = time.monotonic() - self.last_message < SILENCE.total_seconds()
        try:
            Processus.objects.filter(vu_le__lt=Now() - FORGOTTEN_AFTER).delete()
            Processus.objects.bulk_create(
                [Processus(nom=self.name, role=r, vu_le=Now(), recoit=recoit) for r in self.roles],
                update_conflicts=True,
                unique_fields=["nom", "role"],
                update_fields=["vu_le", "recoit"],
            )
        except Exception:
            logger.warning("Heartbeat not recorded", exc_info=True)
        finally:
            connection.close()
