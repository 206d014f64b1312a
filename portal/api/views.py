import functools
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar, cast

from django.db import models
from django.http import HttpResponse
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.api import idempotency, quota
from portal.errors import PortalError

M = TypeVar("M", bound=models.Model)


class ApiViewSet(GenericViewSet[M]):
    """The base of every API view: permission, quota and idempotency."""

    droits: ClassVar[dict[str, Droit]] = {}
    # POST actions that store nothing, and so have no use for an `Idempotency-Key`.
    stateless_actions: ClassVar[set[str]] = set()
    metadata_class = None
    post: Callable[..., Response | HttpResponse]

    @property
    def user(self) -> User:
        return cast(User, self.request.user)

    def review_replay(self, document: Any) -> Any:
        """Override to withhold from a replayed answer what the caller may no longer read."""
        return document

    def note_replay(self, document: Any) -> None:
        """Override to journal the read of an answer that is replayed as it was stored."""

    def check_throttles(self, request: Request) -> None:
        quota.spend(self.user.organisation_id)

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if "%00" in request.get_full_path():
            raise PortalError("L’adresse contient un caractère nul.")
        keyed = request.method == "POST" and idempotency.HEADER in request.headers
        if keyed and self.action and self.action not in self.stateless_actions:
            self.post = functools.partial(self._post_once, self.post)

    def _post_once(
        self, handler: Callable[..., Any], request: Request, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        def answer() -> HttpResponse:
            try:
                response = handler(request, *args, **kwargs)
            except Exception as error:
                response = self.handle_exception(error)
            response = self.finalize_response(request, response)
            return response.render() if isinstance(response, Response) else response

        return idempotency.once(
            request, self.user, answer=answer, review=self.review_replay, note=self.note_replay
        )
