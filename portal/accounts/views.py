from collections.abc import Callable
from functools import wraps
from typing import Any

from allauth.account.views import LoginView, PasswordResetView
from allauth.mfa.base import views as mfa
from allauth.mfa.models import Authenticator
from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_safe

from portal.accounts.guards import PageRequest
from portal.accounts.roles import Droit, role_label
from portal.accounts.sign_on.accounts import may_use_password, signs_on
from portal.errors import Forbidden


@require_safe
def compte(request: PageRequest) -> HttpResponse:
    user = request.user
    factors = {each.type: each for each in Authenticator.objects.filter(user=user)}
    codes = factors.get(Authenticator.Type.RECOVERY_CODES)
    context = {
        "roles": [role_label(group.name) for group in user.groups.order_by("name")],
        "droits": [droit.label for droit in Droit if user.can(droit)],
        "signs_on": signs_on(user),
        "may_use_password": may_use_password(user),
        "totp": factors.get(Authenticator.Type.TOTP),
        "codes_restants": len(codes.wrap().get_unused_codes()) if codes else 0,
    }
    return render(request, "account/compte.html", context)


class Login(LoginView):
    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        sign_on_url = settings.OIDC_ISSUER and self.passthrough_next_url(reverse("sign_on"))
        ours = {"sign_on_url": sign_on_url, "password_login": settings.PASSWORD_LOGIN}
        return super().get_context_data(**kwargs) | ours


def password_users_only(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    @wraps(view)
    def guarded(request: PageRequest) -> HttpResponse:
        if not may_use_password(request.user):
            raise Forbidden("Votre mot de passe se change dans l’annuaire de l’entreprise.")
        return view(request)

    return guarded


class PasswordReset(PasswordResetView):
    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(**kwargs) | {"can_send": bool(settings.EMAIL_HOST)}


@login_not_required
def enter_code(request: HttpRequest) -> HttpResponse:
    # django-allauth takes a POST without a code for a security key, which the portal has not.
    if request.method == "POST" and "code" not in request.POST:
        return redirect("account_login")
    return mfa.authenticate(request)
