import re
from collections.abc import Callable, Iterator
from typing import cast

from django.http import FileResponse, HttpRequest, HttpResponseBase, StreamingHttpResponse

from portal.audit.context import Canal, Origin, origin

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
        if isinstance(response, StreamingHttpResponse) and not isinstance(response, FileResponse):
            chunks = cast(Iterator[bytes], response.streaming_content)
            response.streaming_content = _made_within(current, chunks)
        return response

    return middleware


def _made_within(request: Origin, chunks: Iterator[bytes]) -> Iterator[bytes]:
    """An export reads and journals its rows as it is sent, after every middleware has returned."""
    while True:
        with origin(request.canal, request.request_id):
            chunk = next(chunks, None)
        if chunk is None:
            return
        yield chunk
