"""Every API error, as an RFC 9457 problem document."""

import json
import logging
from collections.abc import Iterator
from http import HTTPStatus
from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.core import exceptions as django_errors
from django.core.signals import got_request_exception
from django.db import InterfaceError, OperationalError
from django.http import Http404, HttpRequest, HttpResponse
from django.views.decorators.csrf import csrf_exempt
from rest_framework import exceptions
from rest_framework.fields import get_error_detail

from portal.audit import context
from portal.errors import PortalError, TooManyRequests
from portal.soap.errors import OperatorError, TryLater

logger = logging.getLogger(__name__)

CONTENT_TYPE = "application/problem+json"
RETRY_AFTER_SECONDS = 30
CODES = {
    400: "requete_invalide",
    401: "authentification_requise",
    403: "permission_refusee",
    404: "introuvable",
    405: "methode_non_permise",
    406: "format_non_propose",
    415: "format_non_pris_en_charge",
    503: "service_indisponible",
}


class Problem(HttpResponse):
    # Set when the work was cut short at an unknown point.
    may_have_acted = False

    def __init__(self, status: int, detail: str, code: str = "", **extra: Any) -> None:
        self.problem_code = code or CODES.get(status, "erreur_interne")
        document = {
            "type": "about:blank",
            "title": HTTPStatus(status).phrase,
            "status": status,
            "code": self.problem_code,
            "detail": detail,
            "request_id": context.current().request_id,
        }
        # Readable accents; a lone surrogate echoed from the request stays an escape.
        text = json.dumps(document | extra, ensure_ascii=False, default=str)
        super().__init__(text.encode(errors="backslashreplace"), CONTENT_TYPE, status)


@csrf_exempt
@login_not_required
def unknown_route(request: HttpRequest) -> Problem:
    hint = "" if request.path.endswith("/") else " Les routes se terminent par « / »."
    return Problem(404, f"Cette route n’existe pas.{hint}")


def handle(error: Exception, view_context: dict[str, Any]) -> Problem:
    if isinstance(error, django_errors.ValidationError):
        error = exceptions.ValidationError(get_error_detail(error))
    match error:
        case PortalError():
            return _refusal(error)
        case Http404():
            return Problem(404, "Cette ressource n’existe pas.")
        case django_errors.PermissionDenied():
            return Problem(403, "Vous n’avez pas le droit d’effectuer cette action.")
        case django_errors.RequestDataTooBig():
            return Problem(413, "Le corps de la requête dépasse 2,5 Mio.", "corps_trop_grand")
        case django_errors.SuspiciousOperation():
            return Problem(400, "Cette requête est mal formée ou dépasse les limites admises.")
        case exceptions.ValidationError():
            erreurs = list(_field_errors(error.detail))
            detail = " ".join(
                f"{each['champ']} : {each['message']}" if each["champ"] else each["message"]
                for each in erreurs[:5]
            )
            return Problem(400, detail, erreurs=erreurs)
        case exceptions.APIException():
            response = Problem(error.status_code, str(error.detail))
            if header := getattr(error, "auth_header", None):
                response["WWW-Authenticate"] = header
            return response
    return _crash(error, view_context["request"])


def _refusal(error: PortalError) -> Problem:
    extra: dict[str, Any] = {}
    if isinstance(error, OperatorError):
        extra = {
            "operateur": error.operator,
            "code_operateur": error.operator_code or None,
            "conseil": error.advice,
        }
    response = Problem(error.status, error.message, error.code, **extra)
    if isinstance(error, TooManyRequests):
        response["Retry-After"] = error.retry_after
    elif isinstance(error, TryLater):
        response["Retry-After"] = RETRY_AFTER_SECONDS
    return response


def _crash(error: Exception, request: HttpRequest) -> Problem:
    logger.error("API request failed", exc_info=error)
    got_request_exception.send(sender=None, request=request)
    if isinstance(error, OperationalError | InterfaceError):
        response = Problem(503, "La base de données du portail ne répond pas.")
        response["Retry-After"] = RETRY_AFTER_SECONDS
    else:
        response = Problem(500, "Erreur interne. Signalez-la en citant son request_id.")
    response.may_have_acted = True
    return response


def _field_errors(detail: Any, champ: str = "") -> Iterator[dict[str, str]]:
    if isinstance(detail, dict):
        for key, inner in detail.items():
            name = "" if key in ("non_field_errors", "__all__") else str(key)
            yield from _field_errors(inner, ".".join(filter(None, [champ, name])))
    elif isinstance(detail, list):
        for position, inner in enumerate(detail):
            nested = isinstance(inner, dict)
            yield from _field_errors(inner, f"{champ}.{position}" if nested else champ)
    else:
        code = getattr(detail, "code", None) or "invalid"
        yield {"champ": champ, "code": code, "message": str(detail)}
