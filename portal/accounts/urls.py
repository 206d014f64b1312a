"""The account pages. Of django-allauth's routes, only these exist: there is no sign-up."""

from allauth.account import views as account
from allauth.mfa.base import views as mfa
from allauth.mfa.recovery_codes import views as codes
from allauth.mfa.totp import views as totp
from django.urls import include, path, re_path
from django.views.generic import RedirectView

from portal.accounts import views
from portal.accounts.sign_on import views as sign_on

password = [
    path("", views.password_users_only(account.password_change), name="account_change_password"),
    path("definir/", views.password_users_only(account.password_set), name="account_set_password"),
    path("confirmer/", account.reauthenticate, name="account_reauthenticate"),
    path("oublie/", views.PasswordReset.as_view(), name="account_reset_password"),
    path("oublie/envoye/", account.password_reset_done, name="account_reset_password_done"),
    path(
        "oublie/termine/",
        account.password_reset_from_key_done,
        name="account_reset_password_from_key_done",
    ),
    re_path(
        r"^nouveau/(?P<uidb36>[0-9A-Za-z]+)-(?P<key>.+)/$",
        account.password_reset_from_key,
        name="account_reset_password_from_key",
    ),
]

second_factor = [
    path("", RedirectView.as_view(pattern_name="accounts:compte"), name="mfa_index"),
    path("code/", views.enter_code, name="mfa_authenticate"),
    path("confirmer/", mfa.reauthenticate, name="mfa_reauthenticate"),
    path("activer/", totp.activate_totp, name="mfa_activate_totp"),
    path("desactiver/", totp.deactivate_totp, name="mfa_deactivate_totp"),
    path("secours/", codes.view_recovery_codes, name="mfa_view_recovery_codes"),
    path("secours/renouveler/", codes.generate_recovery_codes, name="mfa_generate_recovery_codes"),
    path("secours/fichier/", codes.download_recovery_codes, name="mfa_download_recovery_codes"),
]

urlpatterns = [
    path("", include(([path("", views.compte, name="compte")], "accounts"))),
    path("connexion/", views.Login.as_view(), name="account_login"),
    path("connexion/entreprise/", sign_on.start, name="sign_on"),
    path("connexion/entreprise/retour/", sign_on.callback, name="sign_on_callback"),
    path("deconnexion/", account.logout, name="account_logout"),
    path("desactive/", account.account_inactive, name="account_inactive"),
    path("mot-de-passe/", include(password)),
    path("double-authentification/", include(second_factor)),
]
