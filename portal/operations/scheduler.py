"""Celery beat with its memory in PostgreSQL rather than on a local disk.

A nightly task is launched once however many schedulers run, and late rather than never when none
was running at the time. Frequent ticks need no memory: repeating or missing one is harmless.
"""

import datetime as dt
import logging
import time
from typing import Any

from celery import beat
from django.db import connection, transaction
from django.utils import timezone

from portal.operations.models import Echeance

logger = logging.getLogger(__name__)

FREQUENT = dt.timedelta(minutes=1)
CHECK_SECONDS = 15


class Scheduler(beat.Scheduler):
    next_check = 0.0

    def setup_schedule(self) -> None:
        self.merge_inplace(self.app.conf.beat_schedule)
        self.infrequent = [
            self.schedule.pop(name)
            for name, entry in list(self.schedule.items())
            if getattr(entry.schedule, "run_every", dt.timedelta.max) > FREQUENT
        ]

    def tick(self, *args: Any, **kwargs: Any) -> float:
        if time.monotonic() >= self.next_check:
            self.next_check = time.monotonic() + CHECK_SECONDS
            try:
                self.launch_due()
            except Exception:
                logger.warning("Scheduled tasks not launched: will try again", exc_info=True)
                connection.close()
        return min(super().tick(*args, **kwargs), CHECK_SECONDS)

    def launch_due(self) -> None:
        for entry in self.infrequent:
            with transaction.atomic():
                last, _ = Echeance.objects.select_for_update().get_or_create(
                    tache=entry.name, defaults={"lancee_le": timezone.now()}
                )
                if entry.schedule.is_due(last.lancee_le.astimezone(self.app.timezone)).is_due:
                    self.apply_async(entry, advance=False)
                    last.lancee_le = timezone.now()
                    last.save()
                    logger.info("Launched %s", entry.name)
