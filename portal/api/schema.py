"""What the OpenAPI document says of every operation: errors, headers, authentication."""

import json
from typing import Any

from drf_spectacular import openapi
from drf_spectacular.extensions import (
    OpenApiAuthenticationExtension,
    OpenApiSerializerFieldExtension,
)
from drf_spectacular.utils import OpenApiParameter
from rest_framework import serializers

from portal.api import idempotency, problems

# status: (when, an example's code, its detail)
ERRORS = {
    400: ("La requête est invalide.", "requete_invalide", "prm : Ce champ est obligatoire."),
    401: ("Le jeton manque ou ne vaut plus.", "authentification_requise", "Ce jeton est expiré."),
    403: (
        "Il manque un droit, ou une autorisation valide du client.",
        "autorisation_requise",
        "Aucune autorisation valide ne couvre ce point.",
    ),
    404: (
        "La ressource n’existe pas, ou appartient à une autre organisation.",
        "introuvable",
        "Cette ressource n’existe pas.",
    ),
    409: (
        "L’état actuel ne permet pas cette action.",
        "requete_en_cours",
        "La première requête est toujours en cours.",
    ),
    413: (
        "Le corps est trop grand.",
        "corps_trop_grand",
        "Le corps de la requête dépasse 2,5 Mio.",
    ),
    415: (
        "Le corps n’a pas le type attendu.",
        "format_non_pris_en_charge",
        "Type de média « text/plain » non supporté.",
    ),
    422: (
        "L’opérateur refuse ou refuserait la demande, ou la clé d’idempotence a déjà servi.",
        "refus_operateur",
        "Enedis ne connaît pas ce point.",
    ),
    429: (
        "La limite de l’organisation est atteinte : attendez `Retry-After` secondes.",
        "trop_de_requetes",
        "Votre organisation a dépassé 3000 requêtes par minute.",
    ),
    502: (
        "La réponse de l’opérateur est inutilisable.",
        "reponse_illisible",
        "La réponse de SGE est illisible.",
    ),
    503: (
        "L’opérateur ou le portail est indisponible.",
        "operateur_indisponible",
        "SGE est injoignable.",
    ),
}
WRITES_ONLY = {409, 413, 415, 502}

_TEXT = {"type": "string"}
PROBLEM = {
    "type": "object",
    "description": "Document d’erreur (RFC 9457). Seul `code` est fait pour les programmes.",
    "required": ["type", "title", "status", "code", "detail", "request_id"],
    "properties": {
        "type": _TEXT,
        "title": _TEXT,
        "status": {"type": "integer"},
        "code": _TEXT,
        "detail": _TEXT,
        "request_id": _TEXT,
        "operateur": _TEXT,
        "code_operateur": {"type": "string", "nullable": True},
        "conseil": _TEXT,
        "erreurs": {
            "type": "array",
            "items": {
                "type": "object",
                "required": ["champ", "code", "message"],
                "properties": {"champ": _TEXT, "code": _TEXT, "message": _TEXT},
            },
        },
    },
}


class AutoSchema(openapi.AutoSchema):
    def get_override_parameters(self) -> list[Any]:
        stateless = getattr(self.view, "stateless_actions", ())
        if self.method != "POST" or getattr(self.view, "action", None) in stateless:
            return []
        key = OpenApiParameter(
            idempotency.HEADER,
            str,
            OpenApiParameter.HEADER,
            pattern=idempotency.KEY_PATTERN,
            description="Pendant 24 h, la même clé rend la première réponse sans rien refaire.",
        )
        return [key]


class WallClockTime(OpenApiSerializerFieldExtension):
    """OpenAPI's `time` demands an offset, which a wall-clock time does not have."""

    target_class = serializers.TimeField

    def map_serializer_field(self, auto_schema: Any, direction: Any) -> dict[str, str]:
        return {"type": "string", "pattern": "^[0-9]{2}:[0-9]{2}:[0-9]{2}"}


def add_problems(result: dict[str, Any], **_: Any) -> dict[str, Any]:
    components = result["components"]
    components["schemas"]["Probleme"] = PROBLEM
    components["responses"] = {f"Erreur{status}": _response(status) for status in ERRORS}
    for operations in result["paths"].values():
        for method, operation in operations.items():
            operation["responses"] |= {
                str(status): {"$ref": f"#/components/responses/Erreur{status}"}
                for status in ERRORS
                if method != "get" or status not in WRITES_ONLY
            }
    return result


def _response(status: int) -> dict[str, Any]:
    description, code, detail = ERRORS[status]
    example = json.loads(problems.Problem(status, detail, code, request_id="9f2c41d07be3").content)
    content = {"schema": {"$ref": "#/components/schemas/Probleme"}, "example": example}
    response = {"description": description, "content": {problems.CONTENT_TYPE: content}}
    if status in (429, 503):
        wait = {"description": "Secondes à attendre.", "schema": {"type": "integer"}}
        return response | {"headers": {"Retry-After": wait}}
    return response


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = "portal.api.authentication.BearerAuthentication"
    name = "jeton"

    def get_security_definition(self, auto_schema: openapi.AutoSchema) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}
