from typing import Any

from rest_framework.pagination import CursorPagination
from rest_framework.response import Response


class Cursor(CursorPagination):
    ordering = "-id"
    page_size = 100
    max_page_size = 1000
    cursor_query_param = "curseur"
    page_size_query_param = "limite"

    def get_paginated_response(self, data: Any) -> Response:
        return Response({"results": data, "next": self.get_next_link()})
