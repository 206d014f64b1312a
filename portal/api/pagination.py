from typing import Any

from django.core.exceptions import ValidationError
from rest_framework.exceptions import NotFound
from rest_framework.pagination import CursorPagination
from rest_framework.response import Response

from portal.errors import PortalError


class InvalidCursor(PortalError):
    code = "curseur_invalide"

    def __init__(self) -> None:
        super().__init__("Ce curseur est invalide : suivez le lien « next » sans le modifier.")


class Cursor(CursorPagination):
    ordering = "-id"
    page_size = 100
    max_page_size = 1000
    cursor_query_param = "curseur"
    cursor_query_description = "Position dans la liste, telle que `next` la donne."
    page_size_query_param = "limite"
    page_size_query_description = "Nombre de résultats par page."

    def paginate_queryset(self, queryset: Any, request: Any, view: Any = None) -> list[Any] | None:
        try:
            return super().paginate_queryset(queryset, request, view)
        except (NotFound, ValueError, ValidationError) as error:
            if self.cursor_query_param not in request.query_params:
                raise
            raise InvalidCursor from error

    def get_paginated_response(self, data: Any) -> Response:
        return Response({"results": data, "next": self.get_next_link()})

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        following = {"type": "string", "format": "uri", "nullable": True, "example": None}
        return {
            "type": "object",
            "required": ["results", "next"],
            "properties": {"results": schema, "next": following},
        }
