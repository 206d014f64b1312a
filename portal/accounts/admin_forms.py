from typing import Any

from django import forms
from django.contrib.auth.forms import AdminUserCreationForm, UserChangeForm
from django.contrib.auth.models import Group, Permission

from portal.accounts.models import Organisation, User
from portal.accounts.roles import Droit, Role, role_label


class RolesField(forms.ModelMultipleChoiceField[Group]):
    widget = forms.CheckboxSelectMultiple

    def label_from_instance(self, group: Group) -> str:
        return role_label(group.name)


class DroitsField(forms.ModelMultipleChoiceField[Permission]):
    widget = forms.CheckboxSelectMultiple

    def label_from_instance(self, permission: Permission) -> str:
        return Droit(permission.codename).label


class AccessForm(forms.ModelForm[User]):
    """Refuses the combinations that would give an outsider a supplier's view, or lock admin."""

    editor: User
    groups = RolesField(Group.objects.order_by("name"), label="Rôles")
    organisation = forms.ModelChoiceField(Organisation.objects.all(), label="Organisation")

    def clean(self) -> dict[str, Any]:
        super().clean()
        data = self.cleaned_data
        roles = {group.name for group in data.get("groups", [])}
        if organisation := data.get("organisation"):
            if organisation.est_fournisseur and Role.PARTENAIRE in roles:
                self.add_error(
                    "organisation",
                    "Un partenaire appartient à sa propre organisation : "
                    "chez le fournisseur, il verrait tous les dossiers.",
                )
            elif not organisation.est_fournisseur and roles & {Role.ADMIN, Role.AUDITEUR}:
                self.add_error("groups", "Seul le fournisseur a des administrateurs et auditeurs.")
        if self.instance == self.editor:
            if not data.get("is_active"):
                self.add_error("is_active", "Vous ne pouvez pas désactiver votre propre compte.")
            if roles and Role.ADMIN not in roles and not self.editor.is_superuser:
                self.add_error("groups", "Un autre administrateur doit vous retirer ce rôle.")
        return data


class UserAddForm(AccessForm, AdminUserCreationForm[User]):
    pass


class UserEditForm(AccessForm, UserChangeForm[User]):
    pass


class RoleForm(forms.ModelForm[Group]):
    permissions = DroitsField(
        Permission.objects.filter(content_type__app_label="accounts", codename__in=Droit.values),
        label="Droits",
        required=False,
    )
