from typing import Any, cast

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.html import format_html

from portal.accounts import tokens
from portal.accounts.models import Jeton, User
from portal.accounts.roles import Droit
from portal.api.models import Idempotence, Quota
from portal.api.secret_page import show_once
from portal.audit.admin_base import JournalledAdmin, ReadOnlyAdmin


class OwnerForm(forms.Form):
    user = forms.ModelChoiceField(User.objects.filter(is_active=True).order_by("username"))


class JetonForm(forms.ModelForm[Jeton]):
    droits = forms.MultipleChoiceField(
        choices=Droit.choices,
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text=Jeton._meta.get_field("droits").help_text,
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        """Offers only the rights that the token's user has."""
        super().__init__(*args, **kwargs)
        if "user" not in self.fields:
            return
        owner = OwnerForm(self.data or self.initial)
        self.fields["user"].widget = forms.HiddenInput()
        if owner.is_valid():
            user = owner.cleaned_data["user"]
            held = [(droit.value, droit.label) for droit in Droit if user.can(droit)]
            cast(forms.MultipleChoiceField, self.fields["droits"]).choices = held
            self.fields["nom"].help_text = format_html("Pour le compte {}.", user.username)


@admin.register(Jeton)
class JetonAdmin(JournalledAdmin[Jeton]):
    """A token is issued and revoked, never edited."""

    list_display = ["nom", "prefixe", "user", "actif", "expire_le", "utilise_le"]
    list_filter = ["user__organisation", ("revoque_le", admin.EmptyFieldListFilter)]
    list_select_related = ["user"]
    search_fields = ["nom", "prefixe", "user__username"]
    actions = ["revoquer"]

    @admin.display(boolean=True)
    def actif(self, jeton: Jeton) -> bool:
        return jeton.est_actif

    def get_fields(self, request: HttpRequest, obj: Jeton | None = None) -> list[Any]:
        history = ["prefixe", "cree_le", "utilise_le", "revoque_le"] if obj else []
        return ["user", "nom", "droits", "expire_le", *history]

    def get_form(
        self, request: HttpRequest, obj: Jeton | None = None, change: bool = False, **kwargs: Any
    ) -> Any:
        return super().get_form(request, obj, change, **kwargs, form=JetonForm)

    def add_view(
        self, request: HttpRequest, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        """First asks whose token it is, since that decides which rights can be offered."""
        known = request.method == "POST" or OwnerForm(request.GET).is_valid()
        if known or not self.has_add_permission(request):
            return super().add_view(request, form_url, extra_context)
        context = {"title": "Ajouter : jeton d’API", "form": OwnerForm()}
        return render(
            request, "api/admin_jeton_user.html", self.admin_site.each_context(request) | context
        )

    def has_change_permission(self, request: HttpRequest, obj: Jeton | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Jeton | None = None) -> bool:
        return False

    def save_model(self, request: HttpRequest, obj: Jeton, form: Any, change: bool) -> None:
        issued, secret = tokens.issue(
            owner=obj.user,
            nom=obj.nom,
            droits=obj.droits,
            expire_le=obj.expire_le,
            by=cast(User, request.user),
        )
        obj.pk, vars(obj)["secret"] = issued.pk, secret

    def response_add(
        self, request: HttpRequest, obj: Jeton, post_url_continue: str | None = None
    ) -> HttpResponse:
        back = reverse("admin:accounts_jeton_changelist")
        return show_once(request, title="Jeton créé", secret=vars(obj)["secret"], back=back)

    @admin.action(description="Révoquer les jetons sélectionnés", permissions=["add"])
    def revoquer(self, request: HttpRequest, queryset: QuerySet[Jeton]) -> None:
        for jeton in queryset:
            tokens.revoke(jeton=jeton, by=cast(User, request.user))
        self.message_user(request, "Les jetons sélectionnés sont révoqués.")


@admin.register(Quota)
class QuotaAdmin(ReadOnlyAdmin[Quota]):
    list_display = ["organisation", "debut", "requetes"]
    search_fields = ["organisation__nom"]


@admin.register(Idempotence)
class IdempotenceAdmin(ReadOnlyAdmin[Idempotence]):
    # The stored answer may hold protected data, so it is never shown.
    fields = list_display = ("cle", "user", "statut", "cree_le")
    list_filter = ["user__organisation"]
    search_fields = ["=cle", "user__username"]
