"""Makes refusals, messages and expired sessions behave the same in pages and in fragments."""

from collections.abc import Callable
from urllib.parse import urlencode, urlsplit

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import render, resolve_url
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.cache import add_never_cache_headers, patch_vary_headers
from django.utils.html import format_html
from django.utils.http import url_has_allowed_host_and_scheme
from django_htmx.http import HttpResponseClientRedirect

from portal.accounts.guards import PageRequest
from portal.accounts.roles import Droit
from portal.errors import AutorisationRequired, Conflict, Forbidden, PortalError
from portal.soap.errors import NotConfigured, OperatorError, SetupError, TryLater
from portal.ui.typography import typeset

# The first kind that matches gives the page its title and icon.
TITLES: list[tuple[type[PortalError], str, str]] = [
    (AutorisationRequired, "Autorisation requise", "file-lock"),
    (Forbidden, "Accès refusé", "lock"),
    (Conflict, "Cette action n’est plus possible", "circle-alert"),
    (NotConfigured, "{operator} n’est pas configuré", "unplug"),
    (SetupError, "L’accès à {operator} est à corriger", "unplug"),
    (TryLater, "{operator} ne répond pas", "cloud-off"),
    (OperatorError, "{operator} n’a pas donné suite", "circle-alert"),
    (PortalError, "Action impossible", "circle-alert"),
]


class PagesMiddleware:
    def __init__(self, get_response: Callable[[PageRequest], HttpResponseBase]) -> None:
        self.get_response = get_response

    def __call__(self, request: PageRequest) -> HttpResponseBase:
        response = self.get_response(request)
        if _is_api(request):
            return response
        if request.htmx and _leads_to_login(response):
            page = request.htmx.current_url_abs_path or "/"
            response = HttpResponseClientRedirect(redirect_to_login(page).url)
        elif request.htmx and isinstance(response, HttpResponse):
            _append_messages(request, response)
        if isinstance(response, HttpResponse) and _is_html(response):
            response.content = typeset(response.content.decode())
        # Back must never show a fragment as a page, nor a customer's data after logging out.
        patch_vary_headers(response, ["HX-Request"])
        if not response.has_header("Cache-Control"):
            add_never_cache_headers(response)
        return response

    def process_exception(self, request: PageRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, PortalError) or _is_api(request):
            return None
        if request.htmx:
            context = {"error": error, "dismissible": True}
            response = render(request, "ui/error_alert.html", context, status=error.status)
            response["X-Portal-Alert"] = "1"
            return response
        return _error_page(request, error)


def _is_api(request: PageRequest) -> bool:
    return request.path_info.startswith("/api/")


def _is_html(response: HttpResponse) -> bool:
    return response.get("Content-Type", "").startswith("text/html")


def _leads_to_login(response: HttpResponseBase) -> bool:
    return urlsplit(response.get("Location", "")).path == resolve_url(settings.LOGIN_URL)


def _append_messages(request: PageRequest, response: HttpResponse) -> None:
    leaving = any(map(response.has_header, ("HX-Redirect", "HX-Refresh", "HX-Location")))
    if response.status_code != 200 or leaving or not _is_html(response):
        return
    if pending := list(messages.get_messages(request)):
        alerts = render_to_string("ui/messages.html", {"messages": pending})
        response.write(format_html('<div hx-swap-oob="beforeend:#toasts">{}</div>', alerts))


def _error_page(request: PageRequest, error: PortalError) -> HttpResponse:
    title, symbol = next(entry[1:] for entry in TITLES if isinstance(error, entry[0]))
    referer = request.headers.get("Referer", "")
    from_here = url_has_allowed_host_and_scheme(referer, {request.get_host()})
    context = {
        "error": error,
        "title": title.format(operator=getattr(error, "operator", "")),
        "symbol": symbol,
        "back_url": referer if from_here else "",
    }
    prm = request.resolver_match.kwargs.get("prm") if request.resolver_match else None
    if (
        prm
        and isinstance(error, AutorisationRequired)
        and request.user.can(Droit.DECLARER_AUTORISATION)
    ):
        query = urlencode({"points": prm})
        context["autorisation_url"] = f"{reverse('points:autorisation_nouvelle')}?{query}"
    return render(request, "ui/error.html", context, status=error.status)
