from collections.abc import Iterable
from typing import Any

from allauth.mfa.models import Authenticator
from django.apps import apps
from django.contrib.auth.management import create_permissions
from django.contrib.auth.models import Group, Permission
from django.core.exceptions import ValidationError
from django.db import transaction
from django.dispatch import Signal
from django.utils import timezone

from portal.accounts import tokens
from portal.accounts.models import Organisation, User
from portal.accounts.roles import DROITS, Droit, Role
from portal.audit import journal
from portal.encryption import Secret

# Sent with `user` and `by` once a deactivation has committed, for the layers above this one.
deactivated = Signal()


def sync_roles(**_: Any) -> None:
    """Gives each role's group exactly its permissions. Runs after every `migrate`."""
    for config in apps.get_app_configs():
        create_permissions(config, verbosity=0)
    named = Permission.objects.filter(content_type__app_label="accounts", codename__in=Droit.values)
    for role, droits in DROITS.items():
        permissions = named.filter(codename__in=droits)
        if role is Role.ADMIN:
            permissions |= Permission.objects.exclude(pk__in=named)
        Group.objects.get_or_create(name=role.value)[0].permissions.set(permissions)


@transaction.atomic
def ensure_user(*, username: str, role: Role, organisation: str = "") -> User:
    """Creates whichever of the user, their role and their organisation is missing."""
    if organisation:
        owner, _ = Organisation.objects.get_or_create(
            nom__iexact=organisation, defaults={"nom": organisation}
        )
    else:
        owner = Organisation.fournisseur()
    user = User.objects.filter(username__iexact=username).first()
    if user is None:
        user = User(username=username, organisation=owner)
        user.set_unusable_password()
        user.full_clean()
        user.save()
    elif user.organisation != owner:
        raise ValidationError(f"{user.username} appartient déjà à « {user.organisation} ».")
    set_roles(user=user, groups=[*user.groups.all(), Group.objects.get(name=role.value)], by=None)
    return user


@transaction.atomic
def require_validation(*, organisation: Organisation, by: User | None) -> None:
    """Makes a partner *sur validation*. The authorisations that it already has stay valid."""
    if organisation.est_fournisseur:
        raise ValidationError("Seule l’organisation d’un partenaire peut être sur validation.")
    if not organisation.sur_validation:
        organisation.sur_validation = True
        organisation.save(update_fields=["sur_validation"])
        journal.record("organisation.sur_validation", user=by, objet=organisation)


@transaction.atomic
def set_roles(*, user: User, groups: Iterable[Group], by: User | None) -> None:
    """Replaces the user's groups, journals each change, and updates access to Django admin."""
    before, after = set(user.groups.all()), set(groups)
    user.groups.set(after)
    for action, changed in (("role.attribue", after - before), ("role.retire", before - after)):
        for name in sorted(group.name for group in changed):
            journal.record(action, user=by, objet=user, details={"role": name})
    is_admin = user.is_superuser or any(group.name == Role.ADMIN for group in after)
    user.is_staff = is_admin and not user.est_partenaire
    user.save(update_fields=["is_staff"])


def close_sessions(user: User) -> None:
    user.sessions_fermees_le = timezone.now()
    user.save(update_fields=["sessions_fermees_le"])


@transaction.atomic
def deactivate(*, user: User, by: User) -> None:
    """Ends sessions, tokens and jobs for good: reactivating the account revives none of them."""
    user.is_active = False
    user.save(update_fields=["is_active"])
    close_sessions(user)
    for jeton in user.jetons.filter(revoque_le=None):
        tokens.revoke(jeton=jeton, by=by)
    journal.record("compte.desactive", user=by, objet=user)
    transaction.on_commit(lambda: deactivated.send(User, user=user, by=by))


@transaction.atomic
def reset_totp(*, user: User, by: User | None) -> None:
    """Removes the user's second factor and ends their sessions, since a lost phone may hold one."""
    Authenticator.objects.filter(user=user).delete()
    close_sessions(user)
    journal.record("totp.retire", user=by, objet=user)


def reencrypt_totp() -> None:
    """Encrypts every second factor again under the current key.

    django-allauth keeps these secrets in JSON, not in a `SecretField`.
    """
    for pk in Authenticator.objects.values_list("pk", flat=True):
        with transaction.atomic():
            for factor in Authenticator.objects.select_for_update().filter(pk=pk):
                name = "secret" if factor.type == Authenticator.Type.TOTP else "seed"
                if (clear := Secret(factor.data[name]).reveal()) is not None:
                    factor.data[name] = Secret.seal(clear).token
                    factor.save(update_fields=["data"])
