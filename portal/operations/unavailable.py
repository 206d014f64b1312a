"""Says so, with a 503, when a page fails for want of the database."""

import sys
from http import HTTPStatus

from django.db import InterfaceError, OperationalError, connection
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.views import defaults
from psycopg.errors import QueryCanceled, ReadOnlySqlTransaction

from portal.api.problems import RETRY_AFTER_SECONDS


def server_error(request: HttpRequest) -> HttpResponse:
    """Django's `handler500`. It is called while the exception is being handled."""
    error = sys.exception()
    cause = error.__cause__ if error else None
    if isinstance(cause, ReadOnlySqlTransaction):
        # The next connection may find the primary.
        connection.close()
    elif not isinstance(error, OperationalError | InterfaceError):
        return defaults.server_error(request)
    page = render_to_string("503.html", {"is_too_slow": isinstance(cause, QueryCanceled)})
    headers = {"Retry-After": RETRY_AFTER_SECONDS, "Cache-Control": "no-store"}
    return HttpResponse(page, status=HTTPStatus.SERVICE_UNAVAILABLE, headers=headers)
