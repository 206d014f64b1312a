"""Where a webhook may be sent."""

import ipaddress
import socket

from django.conf import settings
from django.core.exceptions import ValidationError
from django.http.request import validate_host
from urllib3.exceptions import LocationParseError
from urllib3.util import Url, parse_url

_NAT64 = ipaddress.ip_network("64:ff9b::/96")


def validate_url(url: str) -> None:
    """What can be told without a name look-up. `resolve` checks again before every delivery."""
    host = host_of(_parse(url))
    try:
        ipaddress.ip_address(host)
    except ValueError:
        is_local_name = host.rstrip(".").rpartition(".")[2] == "localhost"
        if is_local_name and not settings.WEBHOOKS_ALLOW_PRIVATE:
            raise _private(host) from None
    else:
        _require_allowed(host)


def resolve(url: str) -> tuple[Url, list[str]]:
    """The URL and the addresses to connect to, so that no second look-up can swap them."""
    parts = _parse(url)
    try:
        found = socket.getaddrinfo(host_of(parts), None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise ValidationError("Ce nom de domaine est introuvable.", code="nom_inconnu") from error
    addresses = [str(entry[4][0]) for entry in found]
    for address in addresses:
        _require_allowed(address)
    return parts, addresses


def resolve_for_proxy(url: str) -> tuple[Url, list[str]]:
    """The URL and what to ask a proxy for.

    A proxy that looks a name up itself may land on a private address, so it is given the addresses
    that were checked here. It gets the name only where an administrator has allowed that.
    """
    parts = _parse(url)
    host = host_of(parts)
    if settings.WEBHOOKS_ALLOW_PRIVATE:
        return parts, [host]
    by_name = validate_host(host.rstrip("."), settings.WEBHOOKS_PROXY_HOSTS)
    try:
        _, addresses = resolve(url)
    except ValidationError as error:
        if error.code != "nom_inconnu":
            raise
        if not by_name:
            raise ValidationError(
                "Ce nom de domaine est introuvable d’ici. S’il est public, confiez-le au proxy "
                "avec WEBHOOKS_PROXY_HOSTS.",
                code="nom_inconnu",
            ) from error
    return parts, [host] if by_name else addresses


def host_of(parts: Url) -> str:
    return (parts.host or "").strip("[]")


def _parse(url: str) -> Url:
    schemes = ("https", "http") if settings.WEBHOOKS_ALLOW_PRIVATE else ("https",)
    try:
        parts = parse_url(url.strip())
    except LocationParseError as error:
        raise ValidationError("Cette URL est mal formée.", code="url_invalide") from error
    if parts.scheme not in schemes or not parts.host:
        raise ValidationError("L’URL doit commencer par https://.", code="url_invalide")
    if parts.auth:
        raise ValidationError("L’URL ne doit pas contenir d’identifiants.", code="url_invalide")
    return parts


def _require_allowed(address: str) -> None:
    ip = ipaddress.ip_address(address)
    if isinstance(ip, ipaddress.IPv6Address):
        translated = ipaddress.IPv4Address(int(ip) & 0xFFFFFFFF) if ip in _NAT64 else None
        ip = ip.ipv4_mapped or ip.sixtofour or translated or ip
    site_local = isinstance(ip, ipaddress.IPv6Address) and ip.is_site_local
    public = ip.is_global and not (ip.is_multicast or ip.is_reserved or site_local)
    if not public and not settings.WEBHOOKS_ALLOW_PRIVATE:
        raise _private(address)


def _private(host: str) -> ValidationError:
    return ValidationError(
        f"{host} n’est pas une adresse publique (voir WEBHOOKS_ALLOW_PRIVATE).",
        code="adresse_privee",
    )
