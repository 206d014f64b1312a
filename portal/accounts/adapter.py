"""How django-allauth behaves here."""

import base64
import logging
import secrets
from typing import Any
from urllib.parse import urljoin, urlsplit

from allauth.account.adapter import DefaultAccountAdapter
from allauth.core import ratelimit
from allauth.mfa.adapter import DefaultMFAAdapter
from allauth.mfa.models import Authenticator
from django.conf import settings
from django.core.exceptions import ValidationError
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from portal.accounts.client_address import client_address
from portal.accounts.models import User
from portal.accounts.sign_on.accounts import may_use_password
from portal.audit import journal
from portal.encryption import Secret

logger = logging.getLogger(__name__)

_MISMATCH = "Identifiant ou mot de passe incorrect."


def record_failed_login(account: User | None, motif: str) -> None:
    """Journals a failed login, with the account as its object since nobody is logged in."""
    journal.record("connexion.echouee", user=None, objet=account, details={"motif": motif})


def _account(credentials: dict[str, Any]) -> User | None:
    typed = credentials.get("email") or credentials.get("username")
    if not typed:
        return None
    return User.objects.filter(Q(username__iexact=typed) | Q(email__iexact=typed)).first()


def _attempts_key(account: User) -> str:
    return f"compte:{account.pk}"


class AccountAdapter(DefaultAccountAdapter):
    error_messages = DefaultAccountAdapter.error_messages | {
        "email_password_mismatch": _MISMATCH,
        "username_password_mismatch": _MISMATCH,
        "enter_current_password": "Ce n’est pas votre mot de passe actuel.",
        "too_many_login_attempts": "Trop d’essais infructueux. Réessayez dans cinq minutes.",
    }

    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def is_ajax(self, request: HttpRequest) -> bool:
        return False

    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: Any) -> str:
        """One count an account, whether it is tried by name or address, on any host name.

        django-allauth has no public hook for this key; a test fails if it stops calling this one.
        """
        if account := _account(credentials):
            return _attempts_key(account)
        return f"inconnu:{credentials.get('username', '').lower()}"

    def pre_authenticate(self, request: HttpRequest, **credentials: Any) -> None:
        try:
            super().pre_authenticate(request, **credentials)
        except ValidationError:
            record_failed_login(_account(credentials), "trop_d_essais")
            raise

    def authenticate(self, request: HttpRequest, **credentials: Any) -> User | None:
        """A password that may not be used gets the same answer as a wrong one."""
        user = super().authenticate(request, **credentials)
        if user and not may_use_password(user):
            record_failed_login(user, "mot_de_passe_interdit")
            return None
        return user

    def is_reauthentication_required(self, *, app: str, **kwargs: Any) -> bool:
        """Asks for confirmation only of users who have a password or a code to give."""
        can_confirm = bool(self.get_reauthentication_methods(self.request.user))
        return can_confirm and super().is_reauthentication_required(app=app, **kwargs)

    def get_client_ip(self, request: HttpRequest) -> str:
        return client_address(request)

    def authentication_failed(self, request: HttpRequest, **credentials: Any) -> None:
        account = _account(credentials)
        record_failed_login(account, "mot_de_passe" if account else "compte_inconnu")

    def unlock(self, user: User) -> None:
        ratelimit.clear(self.request, action="login_failed", key=_attempts_key(user))

    def respond_user_inactive(self, request: HttpRequest, user: User) -> HttpResponse:
        record_failed_login(user, "compte_desactive")
        return super().respond_user_inactive(request, user)

    def add_message(self, request: HttpRequest, *args: Any, **kwargs: Any) -> None:
        """Drops the "you are logged in" and "out" notices: the next page says as much."""
        if not any("/logged_" in str(argument) for argument in args):
            super().add_message(request, *args, **kwargs)

    def get_password_change_redirect_url(self, request: HttpRequest) -> str:
        return reverse("accounts:compte")

    def get_reset_password_from_key_url(self, key: str) -> str:
        url = super().get_reset_password_from_key_url(key)
        return urljoin(settings.PORTAL_URL, urlsplit(url).path) if settings.PORTAL_URL else url

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        """Never fails the page: an error would tell a stranger that the address has an account."""
        if not settings.EMAIL_HOST:
            return
        try:
            super().send_mail(template_prefix, email, context)
        except OSError as error:
            logger.error("E-mail not sent through EMAIL_HOST: %s", type(error).__name__)


class MfaAdapter(DefaultMFAAdapter):
    error_messages = DefaultMFAAdapter.error_messages | {
        "cannot_delete_authenticator": "Votre administrateur exige la double authentification.",
        "incorrect_code": "Ce code est incorrect, ou a déjà servi.",
    }

    def can_delete_authenticator(self, authenticator: Authenticator) -> bool:
        return not authenticator.user.needs_totp

    def encrypt(self, text: str) -> str:
        return Secret.seal(text).token

    def decrypt(self, encrypted_text: str) -> str:
        if (clear := Secret(encrypted_text).reveal()) is not None:
            return clear
        logger.error("No key opens this user's TOTP secret: run `portal resettotp`")
        # A secret that nobody holds, so that every code is refused.
        return base64.b32encode(secrets.token_bytes(20)).decode()
