"""What load balancers and monitoring ask. Answered ahead of host, https and login checks."""

from collections.abc import Callable

from django.http import HttpRequest, HttpResponseBase, JsonResponse

Handler = Callable[[HttpRequest], HttpResponseBase]


def healthz(request: HttpRequest) -> HttpResponseBase:
    return JsonResponse({"status": "ok"})


PROBES = {"/healthz": healthz}


def probes(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        probe = PROBES.get(request.path_info.rstrip("/"))
        if probe is None or request.method not in ("GET", "HEAD"):
            return get_response(request)
        response = probe(request)
        response["Cache-Control"] = "no-store"
        return response

    return middleware
