"""Log lines with a request id and no personal data."""

import datetime as dt
import json
import logging
import re
import traceback

from django.db import InterfaceError, OperationalError
from django.http import HttpRequest

from portal.audit import context

_PRIVATE = re.compile(
    r"(?<![0-9a-f])\d(?:(?:[ .+]|%20)?\d){13}(?![0-9a-f])"  # PRM, PCE or SIRET, however spaced
    r"|\bGI\d{6}\b"
    r"|[\w.+-]{1,64}@[\w-]+(?:\.[\w-]+)+"
    r"|\bgrd_\w+"
    r"|(?<=://)[^/\s@]+(?=@)"  # credentials in a URL
    r"|(?<=\?)\S+",
    re.IGNORECASE,
)
# Any other exception's text may quote a row, a form or a SOAP body.
_SPEAK_OF_MACHINES = (OSError, ImportError, OperationalError, InterfaceError)


def masked(text: str) -> str:
    return _PRIVATE.sub("***", text)


def route_of(request: HttpRequest) -> str:
    """The pattern that matched, since the path itself may hold a PRM."""
    if request.resolver_match is None:
        return "(no route)"
    return "/" + re.sub(r"\(\?P(<\w+>)[^)]*\)|[$^]", r"\1", request.resolver_match.route)


def _message(record: logging.LogRecord) -> str:
    if record.name == "celery.app.trace" and isinstance(record.args, dict):
        # Celery quotes the text of a task's exception.
        return masked(record.msg % (record.args | {"exc": "see the exception"}))
    request = getattr(record, "request", None)
    if isinstance(request, HttpRequest):
        return masked(record.getMessage().replace(request.path, route_of(request)))
    return masked(record.getMessage())


def _request_id(record: logging.LogRecord) -> str:
    request = getattr(record, "request", None)
    return getattr(request, "request_id", context.current().request_id)


def _traceback(error: BaseException) -> str:
    chain: list[BaseException] = []
    cause: BaseException | None = error
    while cause is not None and cause not in chain:
        chain.append(cause)
        cause = cause.__cause__ or cause.__context__
    lines = []
    for each in reversed(chain):
        lines += traceback.format_tb(each.__traceback__)
        said = f": {masked(str(each))}" if isinstance(each, _SPEAK_OF_MACHINES) else ""
        lines.append(f"{type(each).__module__}.{type(each).__qualname__}{said}\n")
    return "".join(lines)


def _fields(record: logging.LogRecord) -> dict[str, object]:
    fields: dict[str, object] = {
        "time": dt.datetime.fromtimestamp(record.created, dt.UTC).isoformat("T", "milliseconds"),
        "level": record.levelname,
        "logger": record.name,
        "pid": record.process,
        "request_id": _request_id(record),
        "message": _message(record),
        **getattr(record, "fields", {}),
    }
    if record.exc_info and record.exc_info[1]:
        fields["exception"] = _traceback(record.exc_info[1])
    return fields


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return json.dumps(_fields(record), default=str)


class TextFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = _fields(record)
        line = "{time} {level} {logger} [{request_id}] {message}".format_map(fields)
        return f"{line}\n{fields.get('exception', '')}".rstrip()
