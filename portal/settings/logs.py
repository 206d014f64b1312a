"""Logs: one line an event, on standard error."""

import sys

from portal import environment

_format = environment.choice(
    "PORTAL_LOG_FORMAT", ["json", "text"], "text" if sys.stderr.isatty() else "json"
)
_level = environment.choice("PORTAL_LOG_LEVEL", ["debug", "info", "warning", "error"], "info")

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "json": {"()": "portal.stack.logs.JsonFormatter"},
        "text": {"()": "portal.stack.logs.TextFormatter"},
    },
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": _format}},
    # Libraries stay at WARNING: below it, zeep and urllib3 write out whole messages.
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": [], "level": "WARNING"},
        # The request's own line already gives a 4xx status.
        "django.request": {"level": "ERROR"},
        **{app: {"level": _level.upper()} for app in ("portal", "points", "mesures", "demandes")},
    },
}
