import logging
import time

from django.http import HttpRequest, HttpResponseBase

from portal.audit.middleware import Handler
from portal.operations import metrics
from portal.stack.logs import route_of

logger = logging.getLogger("portal.request")


def access_log(get_response: Handler) -> Handler:
    """One line a request: its route, never its path, query or caller's address."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        started = time.monotonic()
        response = get_response(request)
        route, status = route_of(request), response.status_code
        seconds = time.monotonic() - started
        metrics.REQUESTS.labels(route, f"{status // 100}xx").observe(seconds)
        fields = {
            "method": request.method,
            "route": route,
            "status": status,
            "duration_ms": round(seconds * 1000),
        }
        logger.info("%s %s %s", request.method, route, status, extra={"fields": fields})
        return response

    return middleware
