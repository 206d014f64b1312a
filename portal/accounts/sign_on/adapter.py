"""What django-allauth does with the provider's answer."""

import logging
from typing import Any

from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.models import SocialApp, SocialLogin
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from portal.accounts.adapter import record_failed_login
from portal.accounts.sign_on import accounts, claims, provider

logger = logging.getLogger(__name__)

EXPIRED = "Cette tentative de connexion a expiré, ou vient d’un autre navigateur. Recommencez."
DECLINED = "L’annuaire de l’entreprise n’a pas autorisé cette connexion."
REJECTED = (
    "La réponse de l’annuaire de l’entreprise est refusée. Recommencez ; si cela persiste, "
    "un administrateur doit vérifier PORTAL_OIDC_CLIENT_ID et PORTAL_OIDC_CLIENT_SECRET."
)


def refusal_page(request: HttpRequest, reason: str, status: int = 403) -> HttpResponse:
    return render(request, "account/sign_on_refused.html", {"reason": reason}, status=status)


def unreachable_page(request: HttpRequest, error: OSError) -> HttpResponse:
    logger.error("Sign-on failed: %s", provider.explain(error))
    reason = "L’annuaire de l’entreprise ne répond pas. Réessayez, ou prévenez un administrateur."
    return refusal_page(request, reason, 503)


class SignOnAdapter(DefaultSocialAccountAdapter):
    def list_apps(self, request: HttpRequest, *_: Any, **__: Any) -> list[SocialApp]:
        """Only the environment names a provider, never a row of the database."""
        return [provider.app()] if settings.OIDC_ISSUER else []

    def get_requests_session(self) -> provider.Session:
        return provider.Session()

    def pre_social_login(self, request: HttpRequest, sociallogin: SocialLogin) -> None:
        if sociallogin.claims.get("nonce") != sociallogin.state["data"]["nonce"]:
            record_failed_login(None, "jeton_refuse")
            raise ImmediateHttpResponse(refusal_page(request, REJECTED))
        person = claims.read(
            sociallogin.claims, claim=settings.OIDC_GROUPS_CLAIM, mapping=settings.OIDC_ROLES
        )
        try:
            link = accounts.admit(person)
        except accounts.Refused as refused:
            record_failed_login(refused.account, refused.motif)
            raise ImmediateHttpResponse(refusal_page(request, str(refused))) from refused
        sociallogin.account, sociallogin.user = link, link.user

    def on_authentication_error(
        self,
        request: HttpRequest,
        provider: Any,
        error: Any = None,
        exception: Exception | None = None,
        extra_context: Any = None,
    ) -> None:
        if "state" not in extra_context:
            page = refusal_page(request, EXPIRED, 400)
        elif isinstance(exception, OSError):
            page = unreachable_page(request, exception)
        elif exception:
            logger.error("Sign-on failed: %s", str(exception.__cause__ or exception)[:300])
            record_failed_login(None, "jeton_refuse")
            page = refusal_page(request, REJECTED)
        else:
            logger.warning("The identity provider answered %r", request.GET.get("error", "")[:60])
            record_failed_login(None, "refus_de_l_annuaire")
            page = refusal_page(request, DECLINED)
        raise ImmediateHttpResponse(page)
