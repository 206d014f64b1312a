from typing import Any

from allauth.account.views import PasswordResetView
from allauth.mfa.base import views as mfa
from allauth.mfa.models import Authenticator
from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_safe

from portal.accounts.guards import PageRequest
from portal.accounts.roles import Droit, role_label


@require_safe
def compte(request: PageRequest) -> HttpResponse:
    user = request.user
    factors = {each.type: each for each in Authenticator.objects.filter(user=user)}
    codes = factors.get(Authenticator.Type.RECOVERY_CODES)
    context = {
        "roles": [role_label(group.name) for group in user.groups.order_by("name")],
        "droits": [droit.label for droit in Droit if user.can(droit)],
        "totp": factors.get(Authenticator.Type.TOTP),
        "codes_restants": len(codes.wrap().get_unused_codes()) if codes else 0,
    }
    return render(request, "account/compte.html", context)


class PasswordReset(PasswordResetView):
    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(**kwargs) | {"can_send": bool(settings.EMAIL_HOST)}


@login_not_required
def enter_code(request: HttpRequest) -> HttpResponse:
    # django-allauth takes a POST without a code for a security key, which the portal has not.
    if request.method == "POST" and "code" not in request.POST:
        return redirect("account_login")
    return mfa.authenticate(request)
