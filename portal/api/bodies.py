"""Request bodies that come without a Content-Length, as .NET and Java clients often send them.

Django reads no more than the announced length, and so takes such a body for an empty one.
`measured` wraps the WSGI application and reads it first, for pages and API alike.
"""

import tempfile
from collections.abc import Callable, Iterable
from typing import IO
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase

from portal.errors import PortalError

MAX_MULTIPART_BYTES = 256 * 1024 * 1024
PIECE_BYTES = 64 * 1024
_REFUSAL = "portal.body_refusal"


class TooLarge(PortalError):
    status = 413
    code = "corps_trop_grand"


class LengthRequired(PortalError):
    status = 411
    code = "longueur_requise"


def measured(application: WSGIApplication) -> WSGIApplication:
    """Gives the application such a body as if its length had been announced."""

    def wrapper(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        # Without this mark the server does not decode chunks, and reading would hang.
        if not (_has_unmeasured_body(environ) and environ.get("wsgi.input_terminated")):
            return application(environ, start_response)
        with tempfile.SpooledTemporaryFile(settings.FILE_UPLOAD_MAX_MEMORY_SIZE) as body:
            try:
                _copy(environ, body)
            except PortalError as refusal:
                environ[_REFUSAL] = refusal
                body.truncate(0)
                body.seek(0)
            environ.pop("HTTP_TRANSFER_ENCODING", None)
            environ.update({"CONTENT_LENGTH": str(body.tell()), "wsgi.input": body})
            body.seek(0)
            return application(environ, start_response)

    return wrapper


def refuse_unread(
    get_response: Callable[[HttpRequest], HttpResponseBase],
) -> Callable[[HttpRequest], HttpResponseBase]:
    """Middleware: a request whose body could not be read whole reaches no view."""
    from portal.api.problems import Problem  # It needs the apps, which `wsgi` has not loaded yet.

    def middleware(request: HttpRequest) -> HttpResponseBase:
        refusal = request.META.get(_REFUSAL)
        if not refusal and _is_chunked(request.META):
            refusal = LengthRequired(
                "Ce serveur ne lit pas un corps envoyé par morceaux : indiquez Content-Length."
            )
        if refusal:
            return Problem(refusal.status, refusal.message, refusal.code)
        return get_response(request)

    return middleware


def _is_chunked(environ: WSGIEnvironment) -> bool:
    return "chunked" in environ.get("HTTP_TRANSFER_ENCODING", "").lower()


def _has_unmeasured_body(environ: WSGIEnvironment) -> bool:
    """HTTP/2 announces neither a length nor chunks."""
    may_have_one = environ["REQUEST_METHOD"] in ("POST", "PUT", "PATCH")
    return _is_chunked(environ) or (may_have_one and not environ.get("CONTENT_LENGTH"))


def _limit(environ: WSGIEnvironment) -> int:
    if not environ.get("CONTENT_TYPE", "").lower().startswith("multipart/form-data"):
        return int(settings.DATA_UPLOAD_MAX_MEMORY_SIZE)
    # Enedis's published files are the only uploads that may be larger.
    published = environ.get("PATH_INFO", "").endswith("/fichiers/")
    return max(MAX_MULTIPART_BYTES, (settings.SGE_FILES_MAX_MB + 1) * 2**20 if published else 0)


def _copy(environ: WSGIEnvironment, body: IO[bytes]) -> None:
    limit = _limit(environ)
    while piece := _read(environ["wsgi.input"]):
        body.write(piece)
        if body.tell() > limit:
            size = f"{limit / 2**20:g}".replace(".", ",")
            raise TooLarge(f"Le corps de la requête dépasse {size} Mio.")


def _read(stream: IO[bytes]) -> bytes:
    try:
        return stream.read(PIECE_BYTES)
    except Exception as error:  # Each server has its own classes for a broken chunk.
        message = "Le corps de la requête est incomplet ou mal découpé : rien n’a été fait."
        raise PortalError(message, code="corps_illisible") from error
