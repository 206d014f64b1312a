"""Single sign-on with OpenID Connect, and who may still use a password."""

from urllib.parse import urlsplit

from django.core.exceptions import ImproperlyConfigured

from portal import environment

_STAFF_ROLES = ["conseiller", "gestionnaire", "auditeur", "admin"]


def _roles(entries: list[str]) -> list[tuple[str, str]]:
    pairs = []
    for entry in entries:
        group, _, role = (part.strip() for part in entry.rpartition("="))
        if not group or role.lower() not in _STAFF_ROLES:
            raise ImproperlyConfigured(
                f"PORTAL_OIDC_ROLES attend groupe=rôle, et non « {entry} ». "
                f"Les rôles sont {', '.join(_STAFF_ROLES)}."
            )
        pairs.append((group, role.lower()))
    return pairs


def _is_protected(url: str) -> bool:
    parts = urlsplit(url if environment.is_address(url) else "")
    is_local = parts.scheme == "http" and parts.hostname in ("localhost", "127.0.0.1", "::1")
    return is_local or (parts.scheme == "https" and bool(parts.hostname))


OIDC_ISSUER = environment.text("PORTAL_OIDC_ISSUER").partition("/.well-known/")[0].rstrip("/")
OIDC_CLIENT_ID = environment.text("PORTAL_OIDC_CLIENT_ID")
OIDC_CLIENT_SECRET = environment.text("PORTAL_OIDC_CLIENT_SECRET")
OIDC_ROLES = _roles(environment.words("PORTAL_OIDC_ROLES"))
OIDC_GROUPS_CLAIM = environment.text("PORTAL_OIDC_GROUPS_CLAIM", "groups")
OIDC_EXTRA_SCOPES = " ".join(environment.words("PORTAL_OIDC_EXTRA_SCOPES")).split()
PASSWORD_LOGIN = environment.flag("PORTAL_PASSWORD_LOGIN", True)
EMERGENCY_ADMIN = environment.text("PORTAL_EMERGENCY_ADMIN")

if OIDC_ISSUER:
    if not _is_protected(OIDC_ISSUER):
        raise ImproperlyConfigured("PORTAL_OIDC_ISSUER doit être une adresse en https://.")
    for _name, _value in {
        "PORTAL_OIDC_CLIENT_ID": OIDC_CLIENT_ID,
        "PORTAL_OIDC_CLIENT_SECRET": OIDC_CLIENT_SECRET,
        "PORTAL_OIDC_ROLES": OIDC_ROLES,
    }.items():
        if not _value:
            raise ImproperlyConfigured(f"{_name} est nécessaire avec PORTAL_OIDC_ISSUER.")
elif not PASSWORD_LOGIN:
    raise ImproperlyConfigured(
        "PORTAL_PASSWORD_LOGIN=0 fermerait le portail : renseignez d’abord PORTAL_OIDC_ISSUER."
    )

SOCIALACCOUNT_ADAPTER = "portal.accounts.sign_on.adapter.SignOnAdapter"
SOCIALACCOUNT_EMAIL_VERIFICATION = "none"
SOCIALACCOUNT_PROVIDERS = {
    "openid_connect": {"provider_class": "portal.accounts.sign_on.provider.CompanyProvider"}
}
