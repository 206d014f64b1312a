"""The `folder://` kombu transport: a private folder a queue, a file a message, no server.

kombu's own filesystem transport lets a reader take a half-written file, and moves messages
through the system's temporary folder.
"""

import time
import uuid
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import virtual
from kombu.utils import json

from portal.stack import folder


class Channel(virtual.Channel):
    do_restore = False

    def _folder(self, queue: str) -> Path:
        return Path("/", self.connection.client.virtual_host, queue)

    def _waiting(self, queue: str) -> list[Path]:
        try:
            return sorted(self._folder(queue).glob("*.json"))
        except FileNotFoundError:
            return []

    def _put(self, queue: str, message: dict[str, Any], **_: Any) -> None:
        inbox = self._folder(queue)
        folder.create(inbox.parent)
        draft = folder.create(inbox) / f"{time.time_ns()}-{uuid.uuid4().hex}.draft"
        draft.write_text(json.dumps(message))
        draft.rename(draft.with_suffix(".json"))

    def _get(self, queue: str, timeout: float | None = None) -> dict[str, Any]:
        for file in self._waiting(queue):
            try:
                content = file.read_bytes()
                # Of several readers, only one can remove the file: the message is theirs.
                file.unlink()
                return json.loads(content)
            except (FileNotFoundError, ValueError):
                continue
        raise Empty

    def _size(self, queue: str) -> int:
        return len(self._waiting(queue))

    def _purge(self, queue: str) -> int:
        files = self._waiting(queue)
        for file in files:
            file.unlink(missing_ok=True)
        return len(files)


class Transport(virtual.Transport):
    Channel = Channel
    driver_type = driver_name = "folder"
    polling_interval = 0.05
