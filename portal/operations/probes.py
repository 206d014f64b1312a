"""What load balancers and monitoring ask. Answered ahead of host, https and login checks."""

import functools
import logging
from http import HTTPStatus

from django.conf import settings
from django.db import Error, connection
from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.utils.crypto import constant_time_compare
from prometheus_client import CONTENT_TYPE_LATEST

from portal.audit.middleware import Handler
from portal.operations import failover, metrics
from portal.stack import connections, schema

logger = logging.getLogger(__name__)


class NotMigrated(Exception):
    pass


def healthz(request: HttpRequest) -> HttpResponseBase:
    return JsonResponse({"status": "ok"})


def readyz(request: HttpRequest) -> HttpResponseBase:
    """Can this process serve stored data? It can without broker, workers or operators."""
    try:
        _require_migrated()
        if connections.is_read_only():
            # The next connection may find the primary.
            connection.close()
            raise failover.ReadOnly
    except NotMigrated:
        return JsonResponse({"status": "migrations"}, status=HTTPStatus.SERVICE_UNAVAILABLE)
    except failover.ReadOnly:
        return JsonResponse({"status": "read_only"}, status=HTTPStatus.SERVICE_UNAVAILABLE)
    except connections.SharedSessions:
        return JsonResponse({"status": "pooler"}, status=HTTPStatus.SERVICE_UNAVAILABLE)
    except Error:
        logger.warning("Not ready: the database does not answer", exc_info=True)
        return JsonResponse({"status": "database"}, status=HTTPStatus.SERVICE_UNAVAILABLE)
    return JsonResponse({"status": "ok"})


@functools.cache
def _require_migrated() -> None:
    """Reading the migrations is slow, and only success is cached."""
    if schema.pending_migrations():
        raise NotMigrated


def prometheus(request: HttpRequest) -> HttpResponseBase:
    if not settings.METRICS_TOKEN:
        return HttpResponse(status=HTTPStatus.NOT_FOUND)
    scheme, _, offered = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not constant_time_compare(offered, settings.METRICS_TOKEN):
        return HttpResponse(status=HTTPStatus.UNAUTHORIZED, headers={"WWW-Authenticate": "Bearer"})
    return HttpResponse(metrics.exposition(), content_type=CONTENT_TYPE_LATEST)


PROBES = {"/healthz": healthz, "/readyz": readyz, "/metrics": prometheus}


def probes(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        probe = PROBES.get(request.path_info.rstrip("/"))
        if probe is None or request.method not in ("GET", "HEAD"):
            return get_response(request)
        response = probe(request)
        response["Cache-Control"] = "no-store"
        return response

    return middleware
