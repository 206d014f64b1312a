"""Every API error, as an RFC 9457 problem document."""

from collections.abc import Iterator
from http import HTTPStatus
from typing import Any

from django.core import exceptions as django_errors
from django.http import Http404, JsonResponse
from rest_framework import exceptions
from rest_framework.fields import get_error_detail

from portal.audit import context
from portal.errors import PortalError
from portal.soap.errors import OperatorError

CONTENT_TYPE = "application/problem+json"
CODES = {
    400: "requete_invalide",
    401: "authentification_requise",
    403: "permission_refusee",
    404: "introuvable",
    405: "methode_non_permise",
    406: "format_non_propose",
    415: "format_non_pris_en_charge",
    429: "trop_de_requetes",
}


def problem(status: int, detail: str, code: str = "", **extra: Any) -> JsonResponse:
    document = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "code": code or CODES.get(status, "erreur_interne"),
        "detail": detail,
        "request_id": context.current().request_id,
    }
    return JsonResponse(document | extra, status=status, content_type=CONTENT_TYPE)


def handle(error: Exception, _: dict[str, Any]) -> JsonResponse | None:
    if isinstance(error, django_errors.ValidationError):
        error = exceptions.ValidationError(get_error_detail(error))
    match error:
        case OperatorError():
            return problem(
                error.status,
                error.message,
                error.code,
                operateur=error.operator,
                code_operateur=error.operator_code or None,
                conseil=error.advice,
            )
        case PortalError():
            return problem(error.status, error.message, error.code)
        case Http404():
            return problem(404, "Cette ressource n’existe pas.")
        case exceptions.ValidationError():
            erreurs = list(_field_errors(error.detail))
            detail = " ".join(
                f"{each['champ']} : {each['message']}" if each["champ"] else each["message"]
                for each in erreurs[:5]
            )
            return problem(400, detail, erreurs=erreurs)
        case exceptions.APIException():
            response = problem(error.status_code, str(error.detail))
            if header := getattr(error, "auth_header", None):
                response["WWW-Authenticate"] = header
            return response
    return None


def _field_errors(detail: Any, champ: str = "") -> Iterator[dict[str, str]]:
    if isinstance(detail, dict):
        for key, inner in detail.items():
            name = "" if key in ("non_field_errors", "__all__") else str(key)
            yield from _field_errors(inner, ".".join(filter(None, [champ, name])))
    elif isinstance(detail, list):
        for position, inner in enumerate(detail):
            yield from _field_errors(inner, f"{champ}.{position}" if type(inner) is dict else champ)
    else:
        code = getattr(detail, "code", None) or "invalid"
        yield {"champ": champ, "code": code, "message": str(detail)}
