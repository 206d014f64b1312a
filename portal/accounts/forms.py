"""django-allauth's forms, in the portal's words."""

from typing import Any

from allauth.account import forms as allauth
from allauth.mfa.base import forms as mfa
from allauth.mfa.totp import forms as totp
from django import forms

from portal.accounts.sign_on.accounts import may_use_password

PASSWORD_RULES = "12 caractères au moins, ni trop courant ni proche de votre nom."
_WORDING = {
    "login": ("Identifiant ou adresse e-mail", ""),
    "code": ("Code", ""),
    "email": ("Adresse e-mail", ""),
    "password": ("Mot de passe", ""),
    "oldpassword": ("Mot de passe actuel", ""),
    "password1": ("Nouveau mot de passe", PASSWORD_RULES),
    "password2": ("Confirmation du mot de passe", ""),
}


class Reworded(forms.Form):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, field in self.fields.items():
            field.label, field.help_text = _WORDING[name]
            field.widget.attrs.pop("placeholder", None)
        next(iter(self.fields.values())).widget.attrs["autofocus"] = True


class LoginForm(Reworded, allauth.LoginForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["login"].widget.attrs.update(autocomplete="username", autocapitalize="none")


class ChangePasswordForm(Reworded, allauth.ChangePasswordForm):
    pass


class SetPasswordForm(Reworded, allauth.SetPasswordForm):
    pass


class ResetPasswordForm(Reworded, allauth.ResetPasswordForm):
    users: list[Any]

    def clean_email(self) -> str:
        """Sends no link to an account that may not use a password, and does not say so."""
        email = super().clean_email()
        self.users = list(filter(may_use_password, self.users))
        return email


class ResetPasswordKeyForm(Reworded, allauth.ResetPasswordKeyForm):
    pass


class ReauthenticateForm(Reworded, allauth.ReauthenticateForm):
    pass


class CodeForm(Reworded, mfa.AuthenticateForm):
    pass


class CodeAgainForm(Reworded, mfa.ReauthenticateForm):
    pass


class FirstCodeForm(Reworded, totp.ActivateTOTPForm):
    pass
