import re
from collections.abc import Callable

from django.http import HttpRequest, HttpResponseBase

from portal.audit.context import Canal, origin

Handler = Callable[[HttpRequest], HttpResponseBase]
_REQUEST_ID = re.compile(r"[A-Za-z0-9_.-]{8,64}")


def request_context(get_response: Handler) -> Handler:
    """Names the channel and gives each request an id, keeping the caller's if it is harmless."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        door = request.path_info.split("/")[1]
        canal = {"api": Canal.API, "admin": Canal.ADMIN}.get(door, Canal.WEB)
        offered = request.headers.get("X-Request-ID", "")
        with origin(canal, offered if _REQUEST_ID.fullmatch(offered) else "") as current:
            # For the line that Django logs about a 4xx or 5xx once every middleware has returned.
            request.request_id = current.request_id  # type: ignore[attr-defined]
            response = get_response(request)
        response["X-Request-ID"] = current.request_id
        return response

    return middleware
