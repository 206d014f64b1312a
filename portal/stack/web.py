"""The web server: gunicorn, with threads since a page may wait for an operator."""

import os
import shutil
from pathlib import Path
from typing import Any
from wsgiref.types import WSGIApplication

from django.conf import settings
from django.db import connections
from django.template import Engine
from django.template.loader import get_template
from django.urls import get_resolver
from gunicorn import glogging
from gunicorn.app.base import BaseApplication

from portal.stack import children, folder, garbage


def share_metrics(scratch: Path) -> None:
    """Has the web processes count in files, to be added up. Call before the app is loaded."""
    shutil.rmtree(scratch, ignore_errors=True)
    os.environ["PROMETHEUS_MULTIPROC_DIR"] = str(folder.create(scratch))


class WebServer(BaseApplication):
    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        super().__init__()

    def load_config(self) -> None:
        master = os.getpid()
        options: dict[str, Any] = {
            "bind": f"fd://{self.descriptor}",
            "worker_class": "gthread",
            "workers": settings.WEB_PROCESSES,
            "threads": settings.WEB_THREADS,
            "preload_app": True,
            "timeout": 120,
            "keepalive": settings.KEEPALIVE_SECONDS,
            "graceful_timeout": max(1, settings.STOP_SECONDS - 2),
            "limit_request_line": 8190,
            "control_socket_disable": True,
            "logger_class": "portal.stack.web.Logger",
            "post_fork": lambda server, worker: children.die_with(master),
        }
        for name, value in options.items():
            self.cfg.set(name, value)

    def load(self) -> WSGIApplication:
        from portal.wsgi import application

        # Imports every view once, before the fork, rather than on each process's first request.
        get_resolver().check()
        if settings.WEB_PROCESSES > 1:
            _compile_templates()
        connections.close_all()
        garbage.settle()
        return application


def _compile_templates() -> None:
    """Django keeps each template once compiled, so no process's first visitor waits for that."""
    for root in map(Path, Engine.get_default().dirs):
        for path in root.rglob("*.html"):
            get_template(path.relative_to(root).as_posix())


class Logger(glogging.Logger):
    def setup(self, cfg: Any) -> None:
        """Leaves gunicorn's messages to the portal's own log handler."""
        self.error_log.propagate = True
