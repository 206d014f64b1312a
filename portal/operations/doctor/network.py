"""Checks of the way out: the company's authorities, its proxy, and the identity provider."""

import http.client
from collections.abc import Iterator
from urllib.parse import urlsplit

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.db import Error

from portal import outbound
from portal.accounts.models import User
from portal.accounts.sign_on import provider
from portal.environment import is_address
from portal.operations.doctor.findings import Finding, error, ok, warning
from portal.stack import broker_url

TIMEOUT_SECONDS = 10


def way_out() -> Iterator[Finding]:
    try:
        outbound.tls_context()
        proxy = outbound.proxy()
    except outbound.Misconfigured as problem:
        yield error(str(problem), "Vérifiez HTTPS_PROXY et PORTAL_CA_FILE (PEM ou DER).")
        return
    if settings.CA_FILE:
        yield ok(f"Les autorités de {settings.CA_FILE} s’ajoutent aux autorités publiques.")
    if not proxy:
        yield ok("Les appels sortent sans proxy.")
        return
    try:
        outbound.try_proxy(proxy, timeout=TIMEOUT_SECONDS)
    except OSError:
        problem_text = f"Le proxy de sortie {broker_url.label(proxy)} ne répond pas."
        yield error(problem_text, "Vérifiez HTTPS_PROXY, et son autorité s’il est en https.")
        return
    yield ok(f"Le proxy de sortie {broker_url.label(proxy)} répond.")
    for url in (settings.SGE_URL, settings.OMEGA_URL, settings.OIDC_ISSUER):
        if is_address(url) and (host := urlsplit(url).hostname):
            yield _tunnel(url, host)


def _tunnel(url: str, host: str) -> Finding:
    if not (proxy := outbound.proxy_for(url)):
        return ok(f"{host} est joint sans passer par le proxy.")
    try:
        outbound.try_tunnel(proxy, url, timeout=TIMEOUT_SECONDS)
    except (OSError, http.client.HTTPException) as failure:
        fix = f"Corrigez HTTPS_PROXY, faites-y ouvrir {host}, ou ajoutez ce nom à NO_PROXY."
        return error(outbound.explain(failure, host), fix)
    return ok(f"Le proxy laisse passer vers {host}.")


def sign_on() -> Iterator[Finding]:
    if not settings.OIDC_ISSUER:
        yield ok("Pas de connexion unique : chacun a son mot de passe.")
        return
    try:
        provider.discover()
    except OSError as failure:
        yield error(provider.explain(failure), "Vérifiez PORTAL_OIDC_ISSUER et le réseau.")
    else:
        yield ok(f"Le fournisseur d’identité {settings.OIDC_ISSUER} répond.")
    if settings.PORTAL_URL:
        yield ok(f"Adresse de retour à déclarer chez lui : {provider.callback_url()}")
    else:
        fix = "Donnez l’adresse du portail dans PORTAL_URL."
        yield warning("L’adresse de retour dépend du nom que chacun tape.", fix)
    if not settings.PASSWORD_LOGIN:
        yield _emergency_admin()


def _emergency_admin() -> Finding:
    admins = User.objects.filter(is_active=True, is_staff=True)
    try:
        admin = admins.filter(username__iexact=settings.EMERGENCY_ADMIN).first()
    except (Error, ImproperlyConfigured):
        return warning("Le compte de secours n’a pas été vérifié.", "Corrigez d’abord la base.")
    if admin and admin.has_usable_password():
        return ok(f"Seul {admin.username} peut encore se connecter par mot de passe.")
    fix = "Créez un compte avec `portal createsuperuser`, et nommez-le dans PORTAL_EMERGENCY_ADMIN."
    return warning("Si le fournisseur d’identité tombe, aucun administrateur n’entrera.", fix)
