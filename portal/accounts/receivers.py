"""Follows what Django and django-allauth do to an account, which they report only by signal."""

from typing import Any

from allauth.account import signals as account
from allauth.account.models import EmailAddress
from allauth.mfa import signals as mfa
from allauth.mfa.models import Authenticator
from django.contrib.auth import signals as auth
from django.db.models.signals import post_save
from django.dispatch import receiver
from django.http import HttpRequest

from portal.accounts import sessions
from portal.accounts.adapter import AccountAdapter, record_failed_login
from portal.accounts.models import User
from portal.audit import journal


@receiver(auth.user_logged_in)
def start_session(request: HttpRequest, **_: Any) -> None:
    sessions.start(request)


@receiver(account.user_logged_in)
def logged_in(request: HttpRequest, user: User, sociallogin: Any = None, **_: Any) -> None:
    details: dict[str, Any] = {"totp": sessions.has_second_factor(request, user)}
    if sociallogin:
        details["methode"] = "connexion_unique"
    journal.record("connexion.reussie", user=user, objet=user, details=details)


@receiver(auth.user_logged_out)
def logged_out(request: HttpRequest, user: User | None, **_: Any) -> None:
    if user:
        details = {"motif": getattr(request, "logout_motif", "volontaire")}
        journal.record("connexion.fermee", user=user, objet=user, details=details)


@receiver([account.password_changed, account.password_set])
def password_changed(user: User, **_: Any) -> None:
    journal.record("mot_de_passe.change", user=user, objet=user)


@receiver(account.password_reset)
def password_reset(user: User, **_: Any) -> None:
    AccountAdapter().unlock(user)
    journal.record("mot_de_passe.reinitialise", user=user, objet=user)


@receiver(mfa.authenticator_used)
def code_accepted(request: HttpRequest, user: User, **_: Any) -> None:
    request.session[sessions.SECOND_FACTOR] = user.pk


@receiver(mfa.authentication_failed)
def code_refused(user: User, **_: Any) -> None:
    record_failed_login(user, "code_totp")


@receiver(mfa.authenticator_added)
def totp_added(request: HttpRequest, user: User, authenticator: Authenticator, **_: Any) -> None:
    if authenticator.type == Authenticator.Type.TOTP:
        request.session[sessions.SECOND_FACTOR] = user.pk
        journal.record("totp.active", user=user, objet=user)


@receiver(mfa.authenticator_removed)
def totp_removed(request: HttpRequest, user: User, authenticator: Authenticator, **_: Any) -> None:
    if authenticator.type == Authenticator.Type.TOTP:
        request.session.pop(sessions.SECOND_FACTOR, None)
        journal.record("totp.retire", user=user, objet=user)


@receiver(mfa.authenticator_reset)
def recovery_codes_renewed(user: User, **_: Any) -> None:
    journal.record("totp.codes_renouveles", user=user, objet=user)


@receiver(post_save, sender=User)
def forget_former_addresses(instance: User, created: bool, update_fields: Any, **_: Any) -> None:
    """django-allauth's own copy of an old address could still reset the password."""
    if not created and (update_fields is None or "email" in update_fields):
        EmailAddress.objects.filter(user=instance).exclude(email=instance.email).delete()
