from typing import Any

from django.apps import apps
from django.contrib.auth.management import create_permissions
from django.contrib.auth.models import Group, Permission
from django.core.exceptions import ValidationError
from django.db import transaction

from portal.accounts.models import Organisation, User
from portal.accounts.roles import DROITS, Droit, Role
from portal.audit import journal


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
    if not user.groups.filter(name=role.value).exists():
        user.groups.add(Group.objects.get(name=role.value))
        journal.record("role.attribue", user=None, objet=user, details={"role": role.value})
    if role is Role.ADMIN and owner.est_fournisseur and not user.is_staff:
        user.is_staff = True
        user.save(update_fields=["is_staff"])
    return user
