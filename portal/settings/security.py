"""Accounts, sessions and browser protections."""

from portal import environment

ALLOWED_HOSTS = environment.words("PORTAL_ALLOWED_HOSTS", "localhost,127.0.0.1,[::1]")

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "/"
ACCOUNT_ADAPTER = "portal.accounts.adapter.AccountAdapter"
ACCOUNT_EMAIL_VERIFICATION = "none"
