"""The protocol: django-allauth's OpenID Connect, with a nonce, by the company's way out."""

import hashlib
import secrets
from functools import cached_property
from typing import Any
from urllib.parse import urlsplit

import requests
from allauth.socialaccount.models import SocialApp, SocialLogin, SocialToken
from allauth.socialaccount.providers.oauth2.client import OAuth2Error
from allauth.socialaccount.providers.openid_connect.provider import OpenIDConnectProvider
from allauth.socialaccount.providers.openid_connect.views import OpenIDConnectOAuth2Adapter
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.http import HttpRequest
from django.urls import reverse

from portal import outbound
from portal.accounts.sign_on import claims

TIMEOUT_SECONDS = 10
ENDPOINTS = ("authorization_endpoint", "token_endpoint", "jwks_uri")


def provider_id() -> str:
    """Subjects are unique within one issuer only, so another issuer is another provider."""
    return f"oidc-{hashlib.sha256(settings.OIDC_ISSUER.encode()).hexdigest()[:16]}"


def app() -> SocialApp:
    return SocialApp(
        provider=OpenIDConnectProvider.id,
        provider_id=provider_id(),
        name="Connexion unique",
        client_id=settings.OIDC_CLIENT_ID,
        secret=settings.OIDC_CLIENT_SECRET,
        settings={
            "server_url": settings.OIDC_ISSUER,
            "scope": ["openid", "profile", "email", *settings.OIDC_EXTRA_SCOPES],
            "oauth_pkce_enabled": True,
            "fetch_userinfo": False,
        },
    )


def callback_url() -> str:
    return settings.PORTAL_URL + reverse("sign_on_callback")


class Session(requests.Session):
    """The ID token is trusted for having come over TLS, so nothing remote goes without it."""

    def __init__(self) -> None:
        super().__init__()
        self.trust_env = False
        self.mount("https://", outbound.Adapter(outbound.tls_context()))

    def send(self, request: requests.PreparedRequest, **options: Any) -> requests.Response:
        url = request.url or ""
        if not (url.startswith("https:") or outbound.is_loopback(url)):
            raise outbound.Misconfigured("Le fournisseur d’identité annonce une adresse en http.")
        options |= {"timeout": TIMEOUT_SECONDS, "proxies": {"https": outbound.proxy_for(url)}}
        return super().send(request, **options)


def discover() -> dict[str, Any]:
    """The provider's description of itself. Raises an `OSError` that `explain` can word."""
    with Session() as session:
        answer = session.get(f"{settings.OIDC_ISSUER}/.well-known/openid-configuration")
    try:
        found = answer.json()
        issuer, *_ = [str(found[name]) for name in ("issuer", *ENDPOINTS)]
    except (ValueError, KeyError, TypeError) as error:
        problem = f"PORTAL_OIDC_ISSUER ne décrit aucun service OpenID (HTTP {answer.status_code})."
        raise outbound.Misconfigured(problem) from error
    if issuer.rstrip("/") != settings.OIDC_ISSUER:
        problem = f"Le fournisseur d’identité se nomme {issuer} : corrigez PORTAL_OIDC_ISSUER."
        raise outbound.Misconfigured(problem)
    return found


def explain(error: BaseException) -> str:
    return outbound.explain(error, urlsplit(settings.OIDC_ISSUER).hostname or "")


class Exchange(OpenIDConnectOAuth2Adapter):
    @cached_property
    def openid_config(self) -> dict[str, Any]:
        return discover()

    def get_callback_url(self, request: HttpRequest, app: SocialApp) -> str:
        return request.build_absolute_uri(callback_url())

    def complete_login(
        self, request: HttpRequest, app: SocialApp, token: SocialToken, **kwargs: Any
    ) -> SocialLogin:
        if not kwargs["response"].get("id_token"):
            raise OAuth2Error("no ID token")
        try:
            login = super().complete_login(request, app, token, **kwargs)
        except (KeyError, ValueError, ImproperlyConfigured) as error:
            # django-allauth's answers to a subject that is absent, empty or too long.
            raise OAuth2Error("the ID token names no usable subject") from error
        said = login.account.extra_data["id_token"]
        if said["sub"] is None:
            raise OAuth2Error("the ID token names no usable subject")
        claim = settings.OIDC_GROUPS_CLAIM
        if claims.groups(said, claim) is None and not claims.has_too_many_groups(said, claim):
            said = self._user_info(token, said["sub"]) | said
        # What the provider says is read once, and not stored.
        login.claims, login.account.extra_data = said, {}
        return login

    def _user_info(self, token: SocialToken, subject: str) -> dict[str, Any]:
        """Some providers give groups here only. Entra ID never does, and is not asked."""
        url = self.openid_config.get("userinfo_endpoint")
        if not url or urlsplit(url).hostname == "graph.microsoft.com":
            return {}
        with Session() as session:
            answer = session.get(url, headers={"Authorization": f"Bearer {token.token}"})
        answer.raise_for_status()
        found = answer.json()
        if not isinstance(found, dict) or found.get("sub") != subject:
            raise OAuth2Error("the user info is someone else's")
        return found


class CompanyProvider(OpenIDConnectProvider):
    oauth2_adapter_class = Exchange

    def start(self, request: HttpRequest, next_url: str | None) -> Any:
        """Sends the browser to the provider. The nonce ties the ID token to this session."""
        nonce = secrets.token_urlsafe(24)
        return self.redirect(
            request, "login", next_url, data={"nonce": nonce}, auth_params={"nonce": nonce}
        )
