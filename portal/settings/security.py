"""Accounts, sessions and browser protections."""

from urllib.parse import urlsplit

from csp.constants import NONE, SELF
from django.core.exceptions import ImproperlyConfigured

from portal import environment

# The address that users type. An https one turns on everything that needs TLS.
PORTAL_URL = environment.text("PORTAL_URL").rstrip("/")
_url = urlsplit(PORTAL_URL if environment.is_address(PORTAL_URL) else "")
if PORTAL_URL and (_url.scheme not in ("http", "https") or not _url.hostname or _url.path):
    raise ImproperlyConfigured(
        f"PORTAL_URL doit avoir la forme https://portail.example.org, et non « {PORTAL_URL} »."
    )
_https = _url.scheme == "https"

ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *environment.words("PORTAL_ALLOWED_HOSTS")]
if _url.hostname:
    ALLOWED_HOSTS.append(f"[{_url.hostname}]" if ":" in _url.hostname else _url.hostname)
CSRF_TRUSTED_ORIGINS = [PORTAL_URL.lower()] if PORTAL_URL else []

SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = _https
SECURE_SSL_HOST = _url.netloc or None
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if _https else None
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if _https else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = _https

CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": [NONE],
        "script-src": [SELF],
        "style-src": [SELF],
        "img-src": [SELF, "data:"],
        "font-src": [SELF],
        "connect-src": [SELF],
        "form-action": [SELF],
        "base-uri": [NONE],
        "object-src": [NONE],
        "frame-ancestors": [NONE],
    }
}

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "/"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}", "OPTIONS": options}
    for name, options in {
        "MinimumLengthValidator": {"min_length": 12},
        "UserAttributeSimilarityValidator": {},
        "CommonPasswordValidator": {},
        "NumericPasswordValidator": {},
    }.items()
]
PASSWORD_RESET_TIMEOUT = 2 * 3600

IDLE_SECONDS = 60 * environment.number("PORTAL_IDLE_MINUTES", 30)
TOTP_REQUIRED = environment.flag("PORTAL_TOTP_REQUIRED")
SESSION_COOKIE_AGE = max(12 * 3600, int(IDLE_SECONDS))

ACCOUNT_ADAPTER = "portal.accounts.adapter.AccountAdapter"
ACCOUNT_EMAIL_SUBJECT_PREFIX = "[Portail GRD] "
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_EMAIL_VERIFICATION = "none"
ACCOUNT_FORMS = {
    "login": "portal.accounts.forms.LoginForm",
    "change_password": "portal.accounts.forms.ChangePasswordForm",
    "reauthenticate": "portal.accounts.forms.ReauthenticateForm",
    "set_password": "portal.accounts.forms.SetPasswordForm",
    "reset_password": "portal.accounts.forms.ResetPasswordForm",
    "reset_password_from_key": "portal.accounts.forms.ResetPasswordKeyForm",
}
ACCOUNT_LOGIN_METHODS = {"username", "email"}
ACCOUNT_LOGOUT_REDIRECT_URL = "account_login"
ACCOUNT_SESSION_REMEMBER = False
ACCOUNT_SIGNUP_FIELDS = ["username*", "email*", "password1*"]
# A whole office shares one address, so the tight limit is the account's.
ACCOUNT_RATE_LIMITS = {"login": "120/m/ip", "login_failed": "30/m/ip,5/5m/key"}
ALLAUTH_TRUSTED_PROXY_COUNT = environment.integer("PORTAL_PROXY_COUNT", int(_https))

MFA_ADAPTER = "portal.accounts.adapter.MfaAdapter"
MFA_ALLOW_UNVERIFIED_EMAIL = True
MFA_FORMS = {
    "authenticate": "portal.accounts.forms.CodeForm",
    "reauthenticate": "portal.accounts.forms.CodeAgainForm",
    "activate_totp": "portal.accounts.forms.FirstCodeForm",
}
MFA_SUPPORTED_TYPES = ["totp", "recovery_codes"]
MFA_TOTP_ISSUER = "Portail GRD"
MFA_TOTP_TOLERANCE = 1

CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.db.DatabaseCache",
        "LOCATION": "accounts_cache",
        # Past this many keys Django evicts live ones, which would unlock accounts.
        "OPTIONS": {"MAX_ENTRIES": 1_000_000},
    }
}

EMAIL_HOST = environment.text("EMAIL_HOST")
EMAIL_PORT = environment.integer("EMAIL_PORT", 587)
EMAIL_HOST_USER = environment.text("EMAIL_USER")
EMAIL_HOST_PASSWORD = environment.text("EMAIL_PASSWORD")
EMAIL_USE_SSL = EMAIL_PORT == 465
EMAIL_USE_TLS = environment.flag("EMAIL_STARTTLS", True) and not EMAIL_USE_SSL
EMAIL_TIMEOUT = 10
DEFAULT_FROM_EMAIL = environment.text("EMAIL_FROM", f"portail@{_url.hostname or 'localhost'}")

# Both run from the end of an authorisation. The proof of a call outlives the data it fetched.
RETENTION_DATA_DAYS = environment.integer("RETENTION_DATA_DAYS", 365)
RETENTION_PROOF_DAYS = environment.integer("RETENTION_PROOF_DAYS", max(1826, RETENTION_DATA_DAYS))
RETENTION_DRY_RUN = environment.flag("RETENTION_DRY_RUN")
if not RETENTION_DATA_DAYS <= RETENTION_PROOF_DAYS <= 36_500:
    raise ImproperlyConfigured(
        "RETENTION_PROOF_DAYS doit être compris entre RETENTION_DATA_DAYS et 36500."
    )
