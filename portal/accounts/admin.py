"""Users, roles and organisations in Django admin."""

from typing import Any, cast

import allauth.account.admin
import allauth.mfa.admin
import allauth.socialaccount.admin  # noqa: F401
from allauth.account.models import EmailAddress
from allauth.mfa.models import Authenticator
from allauth.socialaccount.models import SocialAccount, SocialApp, SocialToken
from django.contrib import admin, messages
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.models import Group
from django.db.models import Count, Exists, OuterRef, QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html, format_html_join

from portal.accounts import services
from portal.accounts.adapter import AccountAdapter
from portal.accounts.admin_forms import RoleForm, UserAddForm, UserEditForm
from portal.accounts.models import Organisation, User
from portal.accounts.roles import Droit, Role, role_label
from portal.accounts.sign_on import accounts as sign_on
from portal.audit.admin_base import JournalledAdmin

# Their own admins would show second-factor secrets and edit without the journal.
admin.site.unregister([Authenticator, EmailAddress, Group, SocialAccount, SocialApp, SocialToken])

_TRACKING = ("connexion", "totp", "last_login", "date_joined", "activite")
_IDENTITY: Any = ("Identité", {"fields": ["first_name", "last_name", "email", "login_omega"]})
_ACCESS: Any = ("Accès", {"fields": ["organisation", "groups", "totp_exige"]})


def _journal_link(field: str, pk: int) -> str:
    url = reverse("admin:audit_evenement_changelist")
    return format_html('<a href="{}?{}__id__exact={}">Voir dans le journal</a>', url, field, pk)


@admin.register(User)
class UserAdmin(JournalledAdmin[User], auth_admin.UserAdmin[User]):
    form = UserEditForm
    add_form = UserAddForm
    list_display = ["username", "nom", "organisation", "roles", "totp", "is_active", "last_login"]
    list_filter = ["is_active", "groups", "organisation", "totp_exige"]
    search_fields = ["username", "first_name", "last_name", "email", "organisation__nom"]
    filter_horizontal = []
    readonly_fields = _TRACKING
    fieldsets = [
        (None, {"fields": ["username", "password", "is_active"]}),
        _IDENTITY,
        _ACCESS,
        ("Suivi", {"fields": _TRACKING}),
    ]
    add_fieldsets: Any = [
        (None, {"fields": ["username", "usable_password", "password1", "password2"]}),
        _IDENTITY,
        _ACCESS,
    ]
    actions = ["deactivate", "require_totp", "reset_totp", "close_sessions", "unlock", "detach"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        users = super().get_queryset(request).select_related("organisation")
        has_totp = Exists(Authenticator.objects.filter(user=OuterRef("pk")))
        return users.prefetch_related("groups").annotate(has_totp=has_totp)

    def get_form(self, request: HttpRequest, obj: Any = None, *args: Any, **kwargs: Any) -> Any:
        form: Any = super().get_form(request, obj, **kwargs)
        form.editor = request.user
        return form

    def has_delete_permission(self, request: HttpRequest, obj: User | None = None) -> bool:
        """The journal names its actors for ever: an account is deactivated instead."""
        return False

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        user, by = form.instance, cast(User, request.user)
        services.set_roles(user=user, groups=form.cleaned_data["groups"], by=by)
        if "is_active" in form.changed_data and not user.is_active:
            services.deactivate(user=user, by=by)

    @admin.display(description="nom", ordering="last_name")
    def nom(self, user: User) -> str:
        return user.get_full_name()

    @admin.display(description="rôles")
    def roles(self, user: User) -> str:
        return ", ".join(sorted(role_label(group.name) for group in user.groups.all()))

    @admin.display(description="connexion")
    def connexion(self, user: User) -> str:
        if sign_on.signs_on(user):
            return "Par l’annuaire de l’entreprise, qui redonne ses rôles à chaque connexion"
        return "Par mot de passe" if sign_on.may_use_password(user) else "Pas encore par l’annuaire"

    @admin.display(description="double authentification")
    def totp(self, user: Any) -> str:
        if user.has_totp:
            return "Activée"
        return "À activer" if user.needs_totp else "Non"

    @admin.display(description="activité")
    def activite(self, user: User) -> str:
        return _journal_link("user", user.pk)

    @admin.action(description="Désactiver (sessions, jetons et tâches)", permissions=["change"])
    def deactivate(self, request: HttpRequest, users: QuerySet[User]) -> None:
        by = cast(User, request.user)
        if by in users:
            self.message_user(request, "Votre propre compte reste actif.", messages.WARNING)
        others = list(users.filter(is_active=True).exclude(pk=by.pk))
        for user in others:
            services.deactivate(user=user, by=by)
        self.message_user(request, f"Comptes désactivés : {len(others)}.")

    @admin.action(description="Exiger la double authentification", permissions=["change"])
    def require_totp(self, request: HttpRequest, users: QuerySet[User]) -> None:
        for user in users.filter(totp_exige=False):
            user.totp_exige = True
            user.save(update_fields=["totp_exige"])
            self.log_change(request, user, {"champs": ["totp_exige"]})
        self.message_user(request, "Le code sera demandé dès la prochaine page.")

    @admin.action(description="Réinitialiser la double authentification", permissions=["change"])
    def reset_totp(self, request: HttpRequest, users: QuerySet[User]) -> None:
        for user in users:
            services.reset_totp(user=user, by=cast(User, request.user))
        self.message_user(request, "Ces comptes peuvent associer une nouvelle application.")

    @admin.action(description="Fermer les sessions", permissions=["change"])
    def close_sessions(self, request: HttpRequest, users: QuerySet[User]) -> None:
        for user in users:
            services.close_sessions(user)
            self.record(request, "compte.sessions_fermees", user)
        self.message_user(request, "Ces comptes devront se reconnecter.")

    @admin.action(description="Débloquer après trop d’essais", permissions=["change"])
    def unlock(self, request: HttpRequest, users: QuerySet[User]) -> None:
        for user in users:
            AccountAdapter().unlock(user)
            self.record(request, "compte.debloque", user)
        self.message_user(request, "Ces comptes peuvent essayer à nouveau.")

    @admin.action(description="Détacher de l’annuaire de l’entreprise", permissions=["change"])
    def detach(self, request: HttpRequest, users: QuerySet[User]) -> None:
        for user in users:
            sign_on.detach(user=user, by=cast(User, request.user))
        self.message_user(request, "Ces comptes ne sont plus liés à une personne de l’annuaire.")


@admin.register(Group)
class RoleAdmin(JournalledAdmin[Group]):
    """The five roles are the code's, reset by every `migrate`. Other groups add rights to them."""

    form = RoleForm
    list_display = ["role", "membres", "est_standard"]
    search_fields = ["name"]
    ordering = ["name"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Group]:
        return super().get_queryset(request).annotate(effectif=Count("user"))

    def get_fields(self, request: HttpRequest, obj: Group | None = None) -> Any:
        return ["role", "droits"] if _is_standard(obj) else ["name", "permissions"]

    def has_change_permission(self, request: HttpRequest, obj: Group | None = None) -> bool:
        return not _is_standard(obj) and super().has_change_permission(request, obj)

    def has_delete_permission(self, request: HttpRequest, obj: Group | None = None) -> bool:
        """Only once empty, so that each member's loss of it is in the journal."""
        if obj and (_is_standard(obj) or obj.user_set.exists()):
            return False
        return super().has_delete_permission(request, obj)

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        if "permissions" in form.changed_data:
            droits = sorted(each.codename for each in form.cleaned_data["permissions"])
            self.record(request, "role.modifie", form.instance, droits=droits)

    @admin.display(description="rôle", ordering="name")
    def role(self, group: Group) -> str:
        return role_label(group.name)

    @admin.display(description="membres", ordering="effectif")
    def membres(self, group: Any) -> str:
        return _members_link("groups", group)

    @admin.display(description="rôle standard", boolean=True)
    def est_standard(self, group: Group) -> bool:
        return _is_standard(group)

    @admin.display(description="droits")
    def droits(self, group: Group) -> str:
        held = set(group.permissions.values_list("codename", flat=True))
        return format_html_join("", "{}<br>", ([each.label] for each in Droit if each in held))


def _is_standard(group: Group | None) -> bool:
    return group is not None and group.name in Role.values


def _members_link(field: str, owner: Any) -> str:
    url = f"{reverse('admin:accounts_user_changelist')}?{field}__id__exact={owner.pk}"
    return format_html('<a href="{}">{}</a>', url, owner.effectif)


@admin.register(Organisation)
class OrganisationAdmin(JournalledAdmin[Organisation]):
    list_display = ["nom", "est_fournisseur", "sur_validation", "membres", "creee_le"]
    list_filter = ["est_fournisseur", "sur_validation"]
    search_fields = ["nom"]
    ordering = ["nom"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Organisation]:
        return super().get_queryset(request).annotate(effectif=Count("membres"))

    def get_readonly_fields(self, request: HttpRequest, obj: Organisation | None = None) -> Any:
        return ["est_fournisseur", "membres", "creee_le", "activite"] if obj else []

    def get_exclude(self, request: HttpRequest, obj: Organisation | None = None) -> Any:
        return ["sur_validation"] if obj and obj.est_fournisseur else None

    def has_delete_permission(self, request: HttpRequest, obj: Organisation | None = None) -> bool:
        return not (obj and obj.est_fournisseur) and super().has_delete_permission(request, obj)

    @admin.display(description="membres", ordering="effectif")
    def membres(self, organisation: Organisation) -> str:
        return _members_link("organisation", organisation)

    @admin.display(description="activité")
    def activite(self, organisation: Organisation) -> str:
        return _journal_link("organisation", organisation.pk)
