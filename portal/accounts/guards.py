"""What page views use to know and check who is asking."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from django.http import HttpRequest, HttpResponseBase
from django_htmx.middleware import HtmxDetails

from portal.accounts.models import User
from portal.accounts.roles import Droit

View = TypeVar("View", bound=Callable[..., HttpResponseBase])


class PageRequest(HttpRequest):
    """A request that has passed the login middleware."""

    user: User
    htmx: HtmxDetails


def requires(droit: Droit) -> Callable[[View], View]:
    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: PageRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            request.user.require(droit)
            return view(request, *args, **kwargs)

        return cast(View, guarded)

    return decorate
