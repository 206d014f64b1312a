"""Static files as the web server sends them: named by content, compressed, cached for good."""

import hashlib
from pathlib import Path
from typing import Any

from django.conf import settings
from django.contrib.staticfiles import finders
from django.core.management import call_command
from whitenoise.storage import CompressedManifestStaticFilesStorage

from portal.stack import folder, locks

UNUSED = ["*.map"]


class Storage(CompressedManifestStaticFilesStorage):
    manifest_strict = False

    def hashed_name(self, name: str, content: Any = None, filename: str | None = None) -> str:
        try:
            return super().hashed_name(name, content, filename)
        except ValueError:
            # Libraries name source maps that are not collected.
            return name


def collect() -> None:
    """Runs `collectstatic` unless no source file has changed since last time."""
    sources = hashlib.sha256()
    for finder in finders.get_finders():
        for name, storage in sorted(finder.list(UNUSED), key=lambda found: found[0]):
            sources.update(name.encode() + Path(storage.path(name)).read_bytes())
    root = folder.create(Path(settings.STATIC_ROOT))
    stamp = root.with_suffix(".sha256")
    with locks.held(root):
        is_current = stamp.exists() and stamp.read_text() == sources.hexdigest()
        if not (is_current and (root / Storage.manifest_name).exists()):
            stamp.unlink(missing_ok=True)
            call_command(
                "collectstatic", interactive=False, clear=True, ignore_patterns=UNUSED, verbosity=0
            )
            stamp.write_text(sources.hexdigest())
