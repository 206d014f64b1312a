from typing import Any, cast

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils import timezone

from portal.accounts.models import User
from portal.api.secret_page import show_once
from portal.audit.admin_base import JournalledAdmin, ReadOnlyAdmin, ReadOnlyInline
from portal.webhooks import services
from portal.webhooks.models import Abonnement, Essai, Event, Livraison


class AbonnementForm(forms.ModelForm[Abonnement]):
    evenements = forms.MultipleChoiceField(
        label="Événements",
        choices=Event.choices,
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text=Abonnement._meta.get_field("evenements").help_text,
    )


@admin.register(Abonnement)
class AbonnementAdmin(JournalledAdmin[Abonnement]):
    form = AbonnementForm
    list_display = ["organisation", "url", "actif", "situation", "cree_le"]
    list_filter = ["actif", "organisation"]
    search_fields = ["url", "organisation__nom"]
    actions = ["renouveler_secret", "remplacer_secret"]

    def get_readonly_fields(self, request: HttpRequest, obj: Abonnement | None = None) -> list[str]:
        # Its past deliveries would become another organisation's.
        return ["organisation"] if obj else []

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """The delivery log is read-only, yet goes with its subscription."""
        deleted, counts, _, protected = super().get_deleted_objects(objs, request)
        return deleted, counts, set(), protected

    def response_add(
        self, request: HttpRequest, obj: Abonnement, post_url_continue: str | None = None
    ) -> HttpResponse:
        return self._show_secret(request, obj)

    def save_model(self, request: HttpRequest, obj: Abonnement, form: Any, change: bool) -> None:
        if {"url", "actif"} & {*form.changed_data}:
            # The wait that a receiver asked for does not bind its successor.
            obj.en_pause_jusqu_a = timezone.now()
        super().save_model(request, obj, form, change)

    @admin.display(description="situation")
    def situation(self, abonnement: Abonnement) -> str:
        notes = []
        if abonnement.actif and abonnement.en_pause_jusqu_a > timezone.now():
            notes.append(f"En pause jusqu’au {_moment(abonnement.en_pause_jusqu_a)}.")
        if abonnement.en_rotation:
            notes.append(f"Deux secrets jusqu’au {_moment(abonnement.ancien_secret_expire_le)}.")
        return " ".join(notes)

    @admin.action(description="Renouveler le secret (l’ancien signe 24 h)", permissions=["change"])
    def renouveler_secret(
        self, request: HttpRequest, queryset: QuerySet[Abonnement]
    ) -> HttpResponse | None:
        return self._renew(request, queryset, immediat=False)

    @admin.action(description="Remplacer aussitôt un secret divulgué", permissions=["change"])
    def remplacer_secret(
        self, request: HttpRequest, queryset: QuerySet[Abonnement]
    ) -> HttpResponse | None:
        return self._renew(request, queryset, immediat=True)

    def _renew(
        self, request: HttpRequest, queryset: QuerySet[Abonnement], *, immediat: bool
    ) -> HttpResponse | None:
        if len(queryset) != 1:
            self.message_user(request, "Sélectionnez un seul abonnement.", messages.ERROR)
            return None
        services.renouveler_secret(
            abonnement=queryset[0], user=cast(User, request.user), immediat=immediat
        )
        return self._show_secret(request, queryset[0])

    def _show_secret(self, request: HttpRequest, abonnement: Abonnement) -> HttpResponse:
        return show_once(
            request,
            title=f"Secret de signature pour {abonnement.organisation}",
            secret=abonnement.secret.reveal() if abonnement.secret else None,
            back=reverse("admin:webhooks_abonnement_changelist"),
        )


def _moment(instant: Any) -> str:
    return f"{timezone.localtime(instant):%d/%m/%Y à %H:%M}"


class EssaiInline(ReadOnlyInline):
    model = Essai
    fields = readonly_fields = ("tente_le", "statut_http", "erreur", "duree_ms")


@admin.register(Livraison)
class LivraisonAdmin(ReadOnlyAdmin[Livraison]):
    list_display = ["webhook_id", "type", "abonnement", "etat", "echecs", "cree_le"]
    list_filter = ["etat", "type", "abonnement__organisation"]
    list_select_related = ["abonnement__organisation"]
    search_fields = ["=webhook_id"]
    inlines = [EssaiInline]
    actions = ["rejouer"]

    def has_rejouer_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("webhooks.change_livraison")

    @admin.action(description="Renvoyer les livraisons sélectionnées", permissions=["rejouer"])
    def rejouer(self, request: HttpRequest, queryset: QuerySet[Livraison]) -> None:
        for livraison in queryset.filter(abonnement__actif=True):
            services.rejouer(livraison=livraison, user=cast(User, request.user))
        self.message_user(request, "Les livraisons des abonnements actifs vont être renvoyées.")
