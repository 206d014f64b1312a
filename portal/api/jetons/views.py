"""The page on which people manage their own tokens."""

import datetime as dt
from typing import Any, cast

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods, require_POST

from portal.accounts import tokens
from portal.accounts.guards import PageRequest, requires
from portal.accounts.models import User
from portal.accounts.roles import Droit


def lifetime_field() -> forms.TypedChoiceField:
    return forms.TypedChoiceField(
        label="Durée de validité",
        coerce=lambda days: dt.timedelta(days=int(days)),
        choices=[(30, "30 jours"), (90, "90 jours"), (365, "1 an"), (730, "2 ans")],
        initial=365,
    )


class JetonForm(forms.Form):
    nom = forms.CharField(max_length=80, help_text="Le programme qui s’en servira, par exemple.")
    duree = lifetime_field()
    droits = forms.MultipleChoiceField(
        label="Limiter à certains droits",
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="Sans choix, le jeton a tous vos droits.",
    )

    def __init__(self, data: Any, user: User) -> None:
        super().__init__(data)
        held = [(droit.value, droit.label) for droit in Droit if user.can(droit)]
        cast(forms.MultipleChoiceField, self.fields["droits"]).choices = held


@never_cache
@require_http_methods(["GET", "POST"])
@requires(Droit.GERER_INTEGRATION)
def liste(request: PageRequest) -> HttpResponse:
    form, secret = JetonForm(request.POST or None, request.user), ""
    if form.is_valid():
        asked = form.cleaned_data
        _, secret = tokens.issue_own(
            user=request.user, nom=asked["nom"], droits=asked["droits"], lifetime=asked["duree"]
        )
        form = JetonForm(None, request.user)
    context = {"form": form, "secret": secret, "jetons": request.user.jetons.order_by("-pk")}
    return render(request, "api/jetons.html", context)


@require_POST
@requires(Droit.GERER_INTEGRATION)
def revoquer(request: PageRequest, pk: int) -> HttpResponse:
    jeton = get_object_or_404(request.user.jetons, pk=pk)
    tokens.revoke(jeton=jeton, by=request.user)
    messages.success(request, f"Le jeton « {jeton.nom} » est révoqué.")
    return redirect("jetons:liste")


app_name = "jetons"
urlpatterns = [
    path("", liste, name="liste"),
    path("<int:pk>/revoquer/", revoquer, name="revoquer"),
]
