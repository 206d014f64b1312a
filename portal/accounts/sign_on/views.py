"""The way to the provider, and the way back."""

from allauth.account.utils import get_next_redirect_url
from allauth.socialaccount.providers.oauth2.views import OAuth2CallbackView
from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse
from django.views.decorators.http import require_GET

from portal.accounts.sign_on import provider
from portal.accounts.sign_on.adapter import unreachable_page


@login_not_required
@require_GET
def start(request: HttpRequest) -> HttpResponse:
    """Redirects to the provider.

    A link leads here, because the content security policy stops a form from leaving the portal.
    """
    try:
        return _company(request).start(request, get_next_redirect_url(request))
    except OSError as error:
        return unreachable_page(request, error)


@login_not_required
@require_GET
def callback(request: HttpRequest) -> HttpResponse:
    exchange = _company(request).get_oauth2_adapter(request)
    try:
        return OAuth2CallbackView.adapter_view(exchange)(request)
    except OSError as error:
        return unreachable_page(request, error)


def _company(request: HttpRequest) -> provider.CompanyProvider:
    if not settings.OIDC_ISSUER:
        raise Http404
    return provider.CompanyProvider(request, app=provider.app())
