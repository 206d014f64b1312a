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

        vars(guarded)["droit"] = droit  # `wraps` carries it through the decorators above this one.
        return cast(View, guarded)

    return decorate


def admits(view: Callable[..., Any], user: User) -> bool:
    """Whether the view's `requires`, if it has one, lets this user in."""
    droit = getattr(view, "droit", None)
    return droit is None or user.can(droit)
