"""What keeps a session open: recent activity, and a second factor where one is required."""

import time
from typing import Any

from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.contrib import auth, messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.http import urlencode
from django_htmx.http import HttpResponseClientRedirect

from portal.accounts.models import User
from portal.audit.middleware import Handler

OPENED, LAST_ACTIVITY, SECOND_FACTOR = "opened", "last_activity", "second_factor"
# Activity is noted thirty times an idle delay, not at every request.
WRITES_PER_DELAY = 30
_BEFORE_SECOND_FACTOR = {
    "account_logout",
    "account_reauthenticate",
    "mfa_activate_totp",
    "mfa_reauthenticate",
}


def start(request: HttpRequest) -> None:
    request.session[OPENED] = request.session[LAST_ACTIVITY] = time.time()


def has_second_factor(request: HttpRequest, user: User) -> bool:
    return request.session.get(SECOND_FACTOR) == user.pk


class SessionGuard:
    def __init__(self, get_response: Handler) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        if isinstance(request.user, User):
            _keep_or_close(request, request.user)
        return self.get_response(request)

    def process_view(self, request: HttpRequest, *_: Any) -> HttpResponseBase | None:
        user, route = request.user, request.resolver_match
        if not isinstance(user, User) or not user.needs_totp or has_second_factor(request, user):
            return None
        if route and route.view_name in _BEFORE_SECOND_FACTOR:
            return None
        url = reverse("mfa_reauthenticate" if is_mfa_enabled(user) else "mfa_activate_totp")
        if _is_htmx(request):
            return HttpResponseClientRedirect(url)
        return redirect(f"{url}?{urlencode({'next': request.get_full_path()})}")


def _keep_or_close(request: HttpRequest, user: User) -> None:
    now = time.time()
    idle = now - request.session.setdefault(LAST_ACTIVITY, now)
    closed = user.sessions_fermees_le
    if closed and request.session.get(OPENED, 0) < closed.timestamp():
        _close(request, "administrateur", "Un administrateur a fermé votre session.")
    elif 0 < settings.IDLE_SECONDS < idle:
        _close(request, "inactivite", "Votre session a expiré faute d’activité.")
    elif 0 < settings.IDLE_SECONDS < idle * WRITES_PER_DELAY and _is_activity(request):
        request.session[LAST_ACTIVITY] = now


def _close(request: HttpRequest, motif: str, message: str) -> None:
    request.logout_motif = motif  # type: ignore[attr-defined]
    auth.logout(request)
    messages.info(request, message)


def _is_htmx(request: HttpRequest) -> bool:
    return request.headers.get("HX-Request") == "true"


def _is_activity(request: HttpRequest) -> bool:
    """A page that polls by itself is not someone at their desk."""
    by_hand = request.method != "GET" or "X-User-Activity" in request.headers
    return by_hand or not _is_htmx(request)
